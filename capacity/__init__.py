"""What it means: capacity by formula and by simulation, and how it answers to change."""

from capacity.analytic import Formulas, formulas
from capacity.auditing import Audit, audit
from capacity.changes import rank_changes
from capacity.curves import Sensitivity, sensitivity
from capacity.saturating import Saturation, saturation

__all__ = [
    "Audit",
    "Formulas",
    "Saturation",
    "Sensitivity",
    "audit",
    "formulas",
    "rank_changes",
    "saturation",
    "sensitivity",
]
