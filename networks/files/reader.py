"""Reading a study."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from os import PathLike

from networks.close_signals import close_signals
from networks.errors import Problem, StudyError, some
from networks.files import options
from networks.files.contents.headways import with_headways
from networks.files.contents.links import LinkReader
from networks.files.contents.passengers import build_demand, build_lines
from networks.files.contents.profiles import check_types
from networks.files.contents.recorded import with_records
from networks.files.contents.track import build_network
from networks.files.contents.traffic import TrafficReader
from networks.files.contents.works import build_closures, build_incidents
from networks.files.limits_and_times import with_times_that_follow_limits
from networks.files.scenarios import read_layers
from networks.files.tables import Findings, Rows
from networks.model.network import span
from networks.model.trains import TrainType
from networks.occupancy.signalling import Signals
from networks.resignalling.resignalling import as_its_settings_ask
from networks.study import Study


def read_study(source: str | PathLike[str], settings: Mapping[str, object] | None = None) -> Study:
    """Read a folder, a workbook, a lone stations table or a bundled example by name.

    `settings` overrides the study's own, as in `{"operation.separation_s": 120}`.
    Raises `StudyError` with every problem found.
    """
    overrides = options.from_overrides(settings or {})
    encoding = options.value_of("encoding", overrides)
    found = read_layers(source, encoding=str(encoding) if encoding else None)
    findings, tables = found.findings, found.tables
    aside = Findings()  # So that a wrong setting is not taken for a fault in the track.
    chosen = options.build_settings([*found.entries, *overrides], aside)
    broken = {name for name, rows in tables.items() if rows is None}
    stations = tables.get("stations")
    if stations is None or broken & {"sections", "platforms", "train_types", "traction"}:
        raise StudyError(*_in_order([*findings.errors, *aside.errors]))

    def rows(name: str) -> Rows:
        return tables.get(name) or Rows(name, [], {}, findings)

    network = build_network(
        stations, tables.get("sections"), rows("platforms"), rows("station_routes"), rows("profile")
    )
    reader = TrafficReader(network, rows("train_types"), rows("traction"), findings)
    reader.run_times(rows("run_times"))
    trains = reader.timetable(rows("timetable"))
    trains = with_records(trains, rows("timetable"), network, Signals(chosen.signalling))
    requests = reader.requests(rows("requests"), trains)
    # A train with an error is missing here, and a link to it would only repeat that error.
    links = [] if findings.errors else LinkReader(network, reader, [*trains, *requests], rows("links")).links()
    closures = build_closures(rows("closures"), network, reader)
    incidents = build_incidents(rows("incidents"), network, reader, [*trains, *requests])
    lines, demand = build_lines(rows("lines"), network, reader.types), build_demand(rows("demand"), network)
    type_names = [kind.name for kind in reader.types]
    network = with_headways(network, rows("headways"), type_names)
    check_types(rows("profile"), type_names or [TrainType().name])
    options.check_references(chosen, network, type_names, [*found.entries, *overrides], findings)
    if findings.errors or aside.errors:
        raise StudyError(*_in_order([*findings.errors, *aside.errors]))
    study = Study(
        network,
        reader.types,
        reader.known,
        tuple(trains),
        tuple(requests),
        chosen,
        tuple(findings.assumed),
        tuple(findings.warnings),
        found.paths[0],
        tuple(incidents),
        tuple(found.paths[1:]),
        tuple(lines),
        demand,
        tuple(closures),
        links=tuple(links),
    )
    study = as_its_settings_ask(with_times_that_follow_limits(study, found))
    warnings = [*_unknown_columns(findings), *_overridden_system(study), *close_signals(study)]
    return replace(study, warnings=(*study.warnings, *warnings))


def _unknown_columns(findings: Findings) -> Iterator[Problem]:
    """One warning for them all. A column that looks misspelt has its own."""
    by_file = findings.unknown_columns
    names = list(dict.fromkeys(f'"{name}"' for own in by_file.values() for name in own))
    if names:
        what = "column" if len(names) == 1 else "columns"
        yield Problem(", ".join(by_file), f"unknown {what}, ignored: {', '.join(names)}.")


def _overridden_system(study: Study) -> Iterator[Problem]:
    overridden = [span(own.start, own.end) for own in study.network.sections if own.headway_s is not None]
    if study.settings.signalling.system and overridden:
        message = f"overrides signalling.system on {some(overridden)}. Give blocks or signals_km there in its place."
        yield Problem("sections", message, column="headway_s")


def _in_order(problems: Iterable[Problem]) -> list[Problem]:
    return sorted(dict.fromkeys(problems), key=lambda problem: (problem.file, problem.row or 0))
