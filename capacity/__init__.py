"""What it means: capacity by formula and by simulation, and how it answers to change."""

from capacity.analytic import Formulas, formulas
from capacity.auditing import Audit, audit
from capacity.changes import rank_changes
from capacity.curves import Sensitivity, sensitivity
from capacity.inserting import Insertion, insert
from capacity.saturating import Saturation, saturation
from capacity.timetabling import Timetable, timetable

__all__ = [
    "Audit",
    "Formulas",
    "Insertion",
    "Saturation",
    "Sensitivity",
    "Timetable",
    "audit",
    "formulas",
    "insert",
    "rank_changes",
    "saturation",
    "sensitivity",
    "timetable",
]
