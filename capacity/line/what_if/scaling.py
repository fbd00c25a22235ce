"""What-if copies of a study, with one thing scaled everywhere."""

from collections.abc import Collection, Container, Iterable
from dataclasses import replace

from networks.model.network import Section
from networks.model.provenance import as_part_of
from networks.model.settings.delays import DELAY_OVERRIDES, DelayLaws
from networks.model.trains import TrainType
from networks.running.known_times import as_timed, gives_way, least_s
from networks.study import Study


def _times(value: float | None, factor: float) -> float | None:
    return value and value * factor


def with_higher_limits(section: Section, factor: float) -> Section:
    """Its own speed limit, and those of its profile, multiplied. A map's limit stays as open to doubt as it was."""
    profile = tuple(replace(row, speed_kmh=_times(row.speed_kmh, factor)) for row in section.profile)
    limits = tuple(replace(own, speed_kmh=_times(own.speed_kmh, factor)) for own in section.type_limits)
    scaled = replace(section, speed_kmh=_times(section.speed_kmh, factor), profile=profile, type_limits=limits)
    return as_part_of(section, scaled)


def with_shorter_times(
    before: Study, after: Study, share: float, steps: Container[tuple[str, str]] | None = None
) -> Study:
    """`after`, with that share of each known time on these steps, or on all, as far as its limits allow.

    A time that beat them would give way to a computed one, which may be longer than it was.
    """
    times = dict(before.run_times)
    for (start, end, name), run_s in before.run_times.items():
        if steps is not None and (start, end) not in steps:
            continue
        times[start, end, name] = share * run_s
        for kind in after.types or (TrainType(),):
            is_its_time = name == kind.name or (name is None and (start, end, kind.name) not in before.run_times)
            if not is_its_time or gives_way(before.network, before.run_times, kind, start, end):
                continue
            allowed_s = least_s(after.network, kind if name is None else as_timed(kind), start, end)
            if allowed_s > share * run_s:
                times[start, end, kind.name] = allowed_s
    return replace(after, run_times=times)


def faster(study: Study, factor: float) -> Study:
    """Every speed limit of line and trains multiplied. Power stays as it is."""
    sections = [
        replace(with_higher_limits(s, factor), min_speed_kmh=_times(s.min_speed_kmh, factor))
        for s in study.network.sections
    ]
    run_times = {key: run_s / factor for key, run_s in study.run_times.items()}
    return replace(study, network=study.network.changed(sections=sections), run_times=run_times).with_types(
        lambda t: replace(
            t, max_speed_kmh=_times(t.max_speed_kmh, factor), min_speed_kmh=_times(t.min_speed_kmh, factor)
        )
    )


def longer(study: Study, factor: float) -> Study:
    """Every distance multiplied. Sections keep their number of blocks and their gradients, so heights grow too."""
    sections = [
        replace(
            section,
            length_km=section.length_km * factor,
            signals_km=tuple(km * factor for km in section.signals_km),
            signals_back_km=tuple(km * factor for km in section.signals_back_km),
            profile=tuple(replace(row, km=row.km * factor) for row in section.profile),
            type_limits=tuple(replace(own, km=own.km * factor) for own in section.type_limits),
        )
        for section in study.network.sections
    ]
    stations = [
        replace(s, elevation_m=s.elevation_m * factor) for s in study.network.stations.values() if s.elevation_m
    ]
    run_times = {key: run_s * factor for key, run_s in study.run_times.items()}
    return replace(study, network=study.network.changed(stations, sections), run_times=run_times)


def heavier(study: Study, factor: float) -> Study:
    """Every mass multiplied, with the parts of a given resistance that go with weight. Lengths stay as they are."""

    def loaded(kind: TrainType) -> TrainType:
        if kind.mass_t is None:
            return kind
        return replace(
            kind,
            mass_t=kind.mass_t * factor,
            davis_a=_times(kind.davis_a, factor),
            davis_b=_times(kind.davis_b, factor),
        )

    return study.with_types(loaded)


def stronger(study: Study, factor: float, names: Collection[str] | None = None) -> Study:
    """The tractive effort at every speed multiplied, for the types named or else for all that have a mass."""

    def powered(kind: TrainType) -> TrainType:
        if kind.mass_t is None or (names is not None and kind.name not in names):
            return kind
        return replace(
            kind,
            power_kw=_times(kind.power_kw, factor),
            force_kn=_times(kind.force_kn, factor),
            traction=tuple(replace(point, force_kn=point.force_kn * factor) for point in kind.traction),
        )

    return study.with_types(powered)


def spaced(study: Study, factor: float) -> Study:
    """Every separation, headway and margin, multiplied."""
    return study.with_separations(lambda separation_s: separation_s * factor)


def more_delayed(study: Study, factor: float) -> Study:
    """Every random primary delay multiplied."""

    def scaled(laws: DelayLaws, keys: Iterable[str]) -> dict[str, object]:
        sizes = {key: getattr(laws, key) for key in keys if key.endswith("_s") and getattr(laws, key)}
        return {
            key: tuple(v * factor for v in size) if isinstance(size, tuple) else size * factor
            for key, size in sizes.items()
        }

    delays = study.settings.delays
    overrides = {
        by: {name: own.model_copy(update=scaled(own, own.stated)) for name, own in getattr(delays, by).items()}
        for by in DELAY_OVERRIDES
    }
    delays = delays.model_copy(update=scaled(delays, DelayLaws.model_fields) | overrides)
    return replace(study, settings=study.settings.model_copy(update={"delays": delays}))
