"""The report of `railsim timetable`, and the parts that it shares with other optimisers' reports."""

from capacity.timetables.search.feasibility import CLOCK_FACE
from capacity.timetables.timetabling import Timetable
from reports.document import Columns, Grid, Part, Report
from reports.parts.optimised import NO_SOLUTION, SETTINGS, diagram_part, journeys_part, on_the_clock_face, warnings
from reports.parts.printable import printable
from reports.parts.proof import none_found, partly_proved, proof
from reports.parts.stations import occupation_parts
from reports.words import counted, duration


def report(result: Timetable) -> Report:
    if not result.trains:
        return _without_timetable(result)
    summary = result.summary()
    worst = result.journeys.loc[[(result.journeys["relative_time"] / result.journeys["weight"]).idxmax()]].iloc[0]
    weighted = " over its weight" if (result.journeys["weight"] != 1).any() else ""
    in_order = ", class by class in order of priority" if len(result.classes) else ""
    verdict = [
        f"{counted(len(result.trains), 'train')} scheduled without conflict{in_order}.",
        f"The largest relative time{weighted} is {result.max_relative_time:.3f} (train {worst['train']}), and the "
        f"{_means(result)}.",
        *on_the_clock_face(result.study),
        _proof(result),
    ]
    headline = [
        (f"{result.max_relative_time:.3f}", "largest relative time"),
        (f"{summary['mean_relative_time']:.3f}", "mean relative time"),
        (f"{summary['mean_relative_time_on_board']:.3f}", "mean on board"),
        (duration(summary["standing_s"]), "standing, all trains"),
        (result.status, "status"),
    ]
    tables = {"timetable": result.timetable, "trains": result.journeys, "limits": result.limits}
    if len(result.classes):
        tables["classes"] = result.classes
    timed = result.as_study()
    parts = [
        diagram_part(result),
        *occupation_parts(result.study, timed.trains, result.fixed_conflicts),
        *_classes(result),
        journeys_part(result, "its earliest departure"),
        *_limits(result),
        printable(result.study.network, timed.trains),
    ]
    return Report(
        "timetable",
        "Optimised timetable",
        result.study,
        verdict,
        summary,
        tables,
        parts,
        headline,
        SETTINGS,
        seed=result.seed,
        warnings=warnings(result),
    )


def _means(result: Timetable) -> str:
    """The mean that was minimised comes first."""
    summary = result.summary()
    from_earliest = f"{summary['mean_relative_time']:.3f}"
    on_board = f"{summary['mean_relative_time_on_board']:.3f}"
    if result.study.settings.timetable.mean_from == "departure":
        return f"mean on board is {on_board} ({from_earliest} from the earliest departure)"
    return f"plain mean is {from_earliest} ({on_board} on board)"


def _proof(result: Timetable) -> str:
    largest, both, limit = "The largest is", "Both are", f"no timetable can do better than {result.bound:.3f}"
    if len(result.classes):
        given = "given the arrivals of the classes above it"
        largest = f"Each class's largest, {given}, is"
        both = f"Each class's largest and mean, {given}, are"
        limit = f"with the same arrivals for the higher classes, {limit}"
    return [
        proof(result.status, limit),
        partly_proved(largest, "the mean"),
        partly_proved(both, "the standing time"),
        f"{both} proved optimal, and so is the time spent standing.",
    ][result.stages_proved]


def _classes(result: Timetable) -> list[Part]:
    columns: Columns = {
        "priority": "Priority",
        "trains": "Trains",
        "max_relative_time": ("Largest relative time", ".3f"),
        "bound": ("At least", ".3f"),
        "mean_relative_time": ("Mean", ".3f"),
        "mean_relative_time_on_board": ("Mean on board", ".3f"),
    }
    text = "Each class was served in turn. A lower one may move a train of a higher, but never makes it arrive later."
    return [Part("Classes", [text, Grid(result.classes, columns)])] if len(result.classes) else []


def _without_timetable(result: Timetable) -> Report:
    core = result.core
    verdict = [none_found("clock-face timetable" if on_the_clock_face(result.study) else "timetable")]
    parts = []
    if result.status == "infeasible":
        verdict = [
            "There is no clock-face timetable." if CLOCK_FACE in set(core["kind"]) else "There is no timetable.",
            "These trains and limits cannot hold together on this track, with its separations; loosen one of them, "
            "or use `railsim insert` to fit as many as possible.",
        ]
        parts = [Part("What cannot hold together", [Grid(core, {"train": "Train", "kind": "Kind", "limit": "Limits"})])]
    details = [f"{row['train']} ({row['kind']}) {row['limit']}" for row in core.to_dict("records")]
    return Report(
        "timetable",
        "Optimised timetable",
        result.study,
        verdict,
        result.summary(),
        {"core": core},
        parts,
        settings=SETTINGS,
        seed=result.seed,
        exit_code=NO_SOLUTION,
        details=details,
    )


def _limits(result: Timetable) -> list[Part]:
    per_minute = result.limits.assign(
        largest=result.limits["max_relative_time_per_s"] * 60, mean=result.limits["mean_relative_time_per_s"] * 60
    )
    columns: Columns = {
        "kind": "Limit",
        "place": "Place",
        "train": "Train",
        "other_train": "Behind",
        "largest": ("On the largest", ".4f"),
        "mean": ("On the mean", ".4f"),
    }
    text = (
        "With the trains kept in this order, these limits bind. The figures are what a minute more of each adds to "
        "the relative time, "
        "at the margin. Where several limits bind alike, one of them carries the price, and easing it alone may "
        "gain nothing."
    )
    return [Part("What binds", [text, Grid(per_minute, columns, most_rows=20)])] if len(per_minute) else []
