"""The parts that the optimisers' pages share."""

from collections.abc import Iterable

from capacity.timetables.timetabling import Scheduled
from networks.clock import clock
from networks.errors import some
from networks.model.trains import Request, Train
from networks.study import Study
from reports.charts.capacity import capacities
from reports.charts.diagram import by_type, diagrams
from reports.document import Columns, Figure, Grid, Part
from reports.words import counted

NO_SOLUTION = 3
SETTINGS = ("operation", "timetable")
_CHARTED_TRAINS = 40


def warnings(result: Scheduled) -> list[str]:
    study = result.study
    priorities = unused_priorities(study, study.requests, "were not used")
    return [*_fixed_conflicts(result), *priorities, *_unused_clock_face(study), *_late_series(result)]


def _series(study: Study) -> dict[str, list[Request]]:
    """The repeats of each request that is on the clock face, in order of time."""
    series: dict[str, list[Request]] = {}
    for request in sorted(study.requests, key=lambda request: request.earliest_s):
        if study.settings.timetable.clock_face and request.repeat_of:
            series.setdefault(request.repeat_of, []).append(request)
    return {name: repeats for name, repeats in series.items() if len(repeats) > 1}


def on_the_clock_face(study: Study) -> list[str]:
    """A sentence for the verdict, if any request is."""
    names = list(_series(study))
    return [f"Every repeat of {some(names, 6)} has the same minutes at every station."] if names else []


def _unused_clock_face(study: Study) -> list[str]:
    if not study.settings.timetable.clock_face or _series(study):
        return []
    return ["timetable.clock_face has no effect, as no request repeats. Give a request a count and an every_min."]


def _late_series(result: Scheduled) -> list[str]:
    """With no `latest`, a series that does not fit among the others still has a timetable, hours later."""
    leaves_s = {train.name: train.departures_s[0] for train in result.trains}
    late = [
        f"{name} at {clock(leaves_s[first.name])} for {clock(first.earliest_s)}"
        for name, (first, second, *_) in _series(result.study).items()
        if first.latest_s is None and first.earliest_s < second.earliest_s <= leaves_s.get(first.name, 0)
    ]
    if not late:
        return []
    return [
        f"on the clock face, a first train leaves only when the next is due, or later: {some(late)}. Give the "
        "requests a `latest` to learn whether they fit at the hours asked for."
    ]


def unused_priorities(study: Study, trains: Iterable[Train | Request], what_happened: str) -> list[str]:
    """A warning, if `timetable.by_priority` is off and could make a difference to these trains."""
    kinds = sorted({(train.type.priority, train.type.name) for train in trains})
    if study.settings.timetable.by_priority or kinds[0][0] == kinds[-1][0]:
        return []
    listed = some([f"{name} {priority}" for priority, name in kinds])
    return [
        f"the types' priorities ({listed}) {what_happened}. To serve the classes in order of priority, add "
        "`--set timetable.by_priority=true`."
    ]


def goes_by_priority(study: Study, trains: Iterable[Train | Request]) -> bool:
    """Whether these trains were served as more than one class."""
    return study.settings.timetable.by_priority and len({train.type.priority for train in trains}) > 1


def _fixed_conflicts(result: Scheduled) -> list[str]:
    if result.fixed_conflicts.empty:
        return []
    found = counted(len(result.fixed_conflicts), "conflict")
    return [
        f"the fixed trains have {found} among themselves, which remain. `railsim check` lists them. No new train "
        "adds one."
    ]


def diagram_part(result: Scheduled) -> Part:
    fixed = result.study.trains
    groups = {"fixed": list(fixed), "new": list(result.trains)} if fixed else by_type(result.trains)
    return Part(
        "Timetable",
        diagrams(
            "timetable",
            result.study.network,
            groups,
            "Fixed trains are dashed." if fixed else "",
            dashed=["fixed"] if fixed else [],
            closures=result.study.closures,
        ),
    )


def journeys_part(result: Scheduled, counted_from: str) -> Part:
    longest = result.journeys.sort_values("relative_time", ascending=False, kind="stable").head(_CHARTED_TRAINS)
    columns: Columns = {
        "train": "Train",
        "from": "From",
        "to": "To",
        "earliest": "Earliest",
        "departure": "Leaves",
        "arrival": "Arrives",
        "minimum_s": ("Minimum", "clock"),
        "standing_s": ("Standing", "clock"),
        "relative_time": ("Relative time", ".3f"),
    }
    text = f"A train's relative time is its journey, counted from {counted_from}, over its minimum."
    text += " 1.10 means 10 % longer."
    if "relative_time_on_board" in longest:
        columns = {**columns, "relative_time_on_board": ("On board", ".3f")}
        text += " On board, it is counted from the real departure, as in the second objective of Castillo and others."
    if "skipped" in longest and longest["skipped"].any():
        columns = {**columns, "skipped": "Skips"}
    cut = f" These are the {_CHARTED_TRAINS} largest." if len(longest) < len(result.journeys) else ""
    # Trains that lose the same share have one bar.
    lost = (longest["relative_time"] - 1).round(3).rename("lost")
    bars = longest.groupby(lost, sort=False)["train"].agg(lambda trains: some(list(trains), 2)).reset_index()
    chart = capacities.ranked(bars, "train", "lost", "Time over the minimum journey", ".1%")
    return Part(
        "Relative time of each train",
        [
            text + cut,
            Figure("relative-time", chart),
            Grid(longest, columns),
        ],
    )
