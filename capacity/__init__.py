"""What it means: capacity by formula and by simulation, and how it answers to change."""

from typing import TYPE_CHECKING

from networks.lazy import on_first_use

if TYPE_CHECKING:
    from capacity.delays.calibration import Calibration, calibrate
    from capacity.delays.simulating import simulate
    from capacity.delays.validation import Validation, validate
    from capacity.investment.comparing import Comparison, compare
    from capacity.investment.investing import Investment, invest
    from capacity.journeys.timing import Runtime, runtime
    from capacity.line.auditing import Audit, audit
    from capacity.line.checks.formulas import Formulas, formulas
    from capacity.line.checks.saturation import Saturation, saturation
    from capacity.line.checks.uic406 import Uic406, uic406
    from capacity.line.headroom.measuring import Headroom, PracticalCapacity, practical_capacity
    from capacity.line.what_if.curves.sensitivity import Sensitivity, sensitivity
    from capacity.line.what_if.remedies.changes import rank_changes
    from capacity.pairs.spacing import MinimumHeadway, headway
    from capacity.timetables.inserting import Insertion, insert
    from capacity.timetables.rescheduling.rescheduling import Rescheduling, reschedule
    from capacity.timetables.timetabling import Timetable, timetable
    from capacity.urban.coordinating import Coordination, coordinate
else:
    __getattr__, __dir__ = on_first_use(
        __name__,
        {
            "delays.calibration": ["Calibration", "calibrate"],
            "delays.simulating": ["simulate"],
            "delays.validation": ["Validation", "validate"],
            "investment.comparing": ["Comparison", "compare"],
            "investment.investing": ["Investment", "invest"],
            "journeys.timing": ["Runtime", "runtime"],
            "line.auditing": ["Audit", "audit"],
            "line.checks.formulas": ["Formulas", "formulas"],
            "line.checks.saturation": ["Saturation", "saturation"],
            "line.checks.uic406": ["Uic406", "uic406"],
            "line.headroom.measuring": ["Headroom", "PracticalCapacity", "practical_capacity"],
            "line.what_if.curves.sensitivity": ["Sensitivity", "sensitivity"],
            "line.what_if.remedies.changes": ["rank_changes"],
            "pairs.spacing": ["MinimumHeadway", "headway"],
            "timetables.inserting": ["Insertion", "insert"],
            "timetables.rescheduling.rescheduling": ["Rescheduling", "reschedule"],
            "timetables.timetabling": ["Timetable", "timetable"],
            "urban.coordinating": ["Coordination", "coordinate"],
        },
    )

__all__ = [
    "Audit",
    "Calibration",
    "Comparison",
    "Coordination",
    "Formulas",
    "Headroom",
    "Insertion",
    "Investment",
    "MinimumHeadway",
    "PracticalCapacity",
    "Rescheduling",
    "Runtime",
    "Saturation",
    "Sensitivity",
    "Timetable",
    "Uic406",
    "Validation",
    "audit",
    "calibrate",
    "compare",
    "coordinate",
    "formulas",
    "headway",
    "insert",
    "invest",
    "practical_capacity",
    "rank_changes",
    "reschedule",
    "runtime",
    "saturation",
    "sensitivity",
    "simulate",
    "timetable",
    "uic406",
    "validate",
]
