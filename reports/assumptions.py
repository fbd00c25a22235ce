"""What a result rests on: each setting, given or assumed, and whatever was filled in for want of input."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

import pandas as pd

from networks.clock import clock
from networks.errors import some
from networks.model.network import Section, Station
from networks.model.settings import CLOCK_KEYS
from networks.model.trains import TrainType
from networks.restarts import no_restarts
from networks.running.traction import ROTATING_MASS, davis
from networks.study import Study, cell_text
from reports.document import Bullets, Grid, Part, Report

_MOST_NAMED_PLACES = 5
_MOST_NAMED = 2  # of the marked settings in one section
_UNMODELLED = {
    "length_m": "no length, so a block is free as soon as the head leaves it and every loop fits",
    "accel_ms2": "no acceleration, so starting costs no time",
    "brake_ms2": "no braking, so stopping costs no time or distance",
}


def assumptions(report: Report) -> Part:
    study = report.study
    rows = []
    groups = list(report.settings)
    if "operation" in groups and (study.has_signalling or study.settings.signalling.overlap_m):
        groups.insert(groups.index("operation") + 1, "signalling")
    for name in groups:
        group = getattr(study.settings, name)
        for key, field in type(group).model_fields.items():
            origin = (
                "given"
                if key in group.model_fields_set and f"{name}.{key}" not in study.settings.assumed
                else "assumed"
            )
            value = getattr(group, key)
            if key == "max_occupancy" and value is None:
                value = f"{study.settings.uic406.limits.peak:g} in a peak, {study.settings.uic406.limits.day:g} a day"
            if isinstance(value, dict):
                rows += [
                    (f"{name}.{key}.{who}.{k}", _shown("", v), _origin(study, f"{name}.{key}.{who}.{k}"), "")
                    for who, own in value.items()
                    for k, v in own.model_dump(exclude_unset=True).items()
                ]
            elif origin == "given" or not _is_idle(group, key):
                meaning = (field.description or "").replace("`", "")
                rows.append((f"{name}.{key}", _shown(f"{name}.{key}", value), origin, meaning))
    table = pd.DataFrame(rows, columns=["setting", "value", "origin", "meaning"])
    columns = {"setting": "Setting", "value": "Value", "origin": "Origin", "meaning": "Meaning"}
    marked = [n for n, row in enumerate(rows) if row[2] == "assumed"]
    filled_in = [
        *_unconfirmed(study, names_places=report.command == "import"),
        *study.assumed,
        *report.assumed,
        *_usual_values(study),
        *(_too_steep_to_stop(study) if "operation" in report.settings else ()),
        *(_left_out(study) if "operation" in report.settings else ()),
    ]
    return Part(
        "Assumptions",
        [
            *([study.settings.notes] if study.settings.notes else []),
            *([f"Resignalled, as the study asks. {' '.join(study.resignalled)}"] if study.resignalled else []),
            *(f"Assumed: {text}" for text in filled_in),
            *(f"Warning: {warning}" for warning in [*_not_yet_shown(report), *study.warnings[:20]]),
            *[
                Grid(
                    table,
                    columns,
                    "Shaded settings are assumed: defaults, or guesses that the study marks as such.",
                    marked,
                    200,
                )
            ]
            * bool(rows),
        ],
    )


def _unconfirmed(study: Study, names_places: bool) -> list[str]:
    """What the study marks as guesses, in brief. The summary names the places, and the table gives the settings."""
    stations, sections = study.network.stations.values(), study.network.sections
    places: list[Station | Section] = [*stations, *sections]
    if names_places or sum(bool(place.assumed) for place in places) <= _MOST_NAMED_PLACES:
        guessed = study.guessed_track()
    else:
        guessed = [*_guessed_columns("stations", stations), *_guessed_columns("sections", sections)]
    texts = [*guessed, *study.guessed_types()]
    if settings := _guessed_settings(study.settings.assumed):
        texts.append(settings)
    return [f"{text}, until confirmed in the study." for text in texts]


def _guessed_columns(table: str, rows: Collection[Station | Section]) -> list[str]:
    values: dict[str, Counter[str]] = defaultdict(Counter)
    for row in rows:
        for column in row.assumed:
            values[column][cell_text(row, column)] += 1
    texts = []
    for column, counts in values.items():
        places = "all" if counts.total() == len(rows) else f"{counts.total()} of the"
        commonest = some([value for value, _ in counts.most_common()], 3)
        texts.append(f"{table}' {column} in {places} {len(rows)} {table} ({commonest})")
    return texts


def _guessed_settings(marked: Sequence[str]) -> str:
    sections = Counter(key.partition(".")[0] for key in marked)
    brief = []
    for key in marked:
        section = key.partition(".")[0]
        brief.append(f"{sections[section]} settings under [{section}]" if sections[section] > _MOST_NAMED else key)
    return ", ".join(dict.fromkeys(brief))


def _origin(study: Study, key: str) -> str:
    return "assumed" if key in study.settings.assumed else "given"


def _is_idle(group: object, key: str) -> bool:
    """A delay's details say nothing if it never happens, or has another distribution."""
    if key == "max_lost_share":
        return True  # It is no test unless it is given.
    if key == "bad_day_factor":
        return not getattr(group, "bad_day_probability", 0)
    if key == "disruption_mean_s":
        return not getattr(group, "disruptions_per_hour", 0)
    if key == "hourly_factors":
        return True  # Without them, all hours are alike.
    kind, _, detail = key.partition("_")
    if not hasattr(group, f"{kind}_probability") or detail in ("probability", "recovery"):
        return False
    needs = {"sd_s": "lognormal", "samples_s": "empirical"}.get(detail, shape := getattr(group, f"{kind}_distribution"))
    return not getattr(group, f"{kind}_probability") or needs != shape


def _shown(key: str, value: object) -> str:
    if value is None or value == ():
        return "none"
    if isinstance(value, tuple):
        return some([_shown("", item) for item in value])
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float | int):
        return clock(value) if key in CLOCK_KEYS else f"{value:g}"
    return str(value)


def _usual_values(study: Study) -> list[str]:
    """What stands in for the blanks of each type with a mass."""
    sentences = []
    for kind in study.types:
        a, b, c = davis(kind)
        usual = {
            "rotating_mass": f"{ROTATING_MASS:g}",
            "davis_a": f"{a:g} N",
            "davis_b": f"{b:g} N per m/s",
            "davis_c": f"{c:g} N per (m/s)²",
        }
        blank = [f"{column} {value}" for column, value in usual.items() if getattr(kind, column) is None]
        if kind.mass_t is not None and blank:
            sentences.append(f"Trains of type {kind.name} have usual values for their mass: {', '.join(blank)}.")
    return sentences


def _too_steep_to_stop(study: Study) -> list[str]:
    return [
        f"Trains of type {name} could not restart {some(places)}, so no stop is planned there. "
        "Where the simulator holds one there, it is taken to restart as it would from the last place where it can."
        for name, places in no_restarts(study).items()
    ]


def _lacks(kind: TrainType, column: str) -> bool:
    if column == "accel_ms2" and kind.mass_t is not None:
        return False  # It comes from the tractive effort.
    return getattr(kind, column) is None


def _left_out(study: Study) -> list[str]:
    lacking: dict[tuple[str, ...], list[str]] = {}
    for column, effect in _UNMODELLED.items():
        names = tuple(kind.name for kind in study.types if _lacks(kind, column))
        if names or not study.types:
            lacking.setdefault(names, []).append(effect)
    return [
        f"{f'Trains of type {some(list(names))}' if 0 < len(names) < len(study.types) else 'Trains'} have "
        f"{'; '.join(effects)}."
        for names, effects in lacking.items()
    ]


def _not_yet_shown(report: Report) -> list[str]:
    """The warnings that no part of the report lists."""
    lists = (item for part in report.parts for item in part.items if isinstance(item, Bullets))
    shown = {sentence for own in lists for sentence in own.sentences}
    return [warning for warning in report.warnings if warning not in shown]
