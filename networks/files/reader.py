"""Finding a study's tables, in a folder, a workbook or a lone file, and reading them into a `Study`."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from networks import schema
from networks.bundled import example_path, examples
from networks.errors import Problem, StudyError, did_you_mean, nearest
from networks.files import options
from networks.files.sheet import Sheet, fold, read_csv
from networks.files.tables import Findings, Rows, parse_table, spellings
from networks.files.track import build_network
from networks.files.traffic import TrafficReader
from networks.files.workbook import read_workbook
from networks.study import Study

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_SETTINGS_TITLES = ("settings", "ajustes", "parametros", "configuracion")
_TABLE_NAMES = {fold(name): table for table in schema.TABLES.values() for name in (table.name, *table.also)}


@dataclass
class Source:
    """A study as found: raw sheets by table name, and settings as written."""

    path: Path
    findings: Findings = field(default_factory=Findings)
    sheets: dict[str, Sheet] = field(default_factory=dict)
    entries: list[options.Entry] = field(default_factory=list)
    unreadable: set[str] = field(default_factory=set)

    def add(self, table: schema.Table, sheet: Sheet) -> None:
        if self.sheets.setdefault(table.name, sheet) is not sheet:
            message = f"is a second {table.name} table, beside {self.sheets[table.name].label}. Remove one."
            self.findings.errors.append(Problem(sheet.label, message))

    def ignore(self, label: str, title: str) -> None:
        near = nearest(fold(title), _TABLE_NAMES, 0.75)
        remedy = f' Did you mean "{_TABLE_NAMES[near].name}"?' if near else ""
        self.findings.warnings.append(Problem(label, f"is not a table of a study, and was ignored.{remedy}"))


def read_study(source: str | PathLike[str], settings: Mapping[str, object] | None = None) -> Study:
    """Read a folder, a workbook, a lone stations table or a bundled example by name.

    `settings` overrides the study's own, as in `{"operation.separation_s": 120}`.
    Raises `StudyError` with every problem found.
    """
    found = open_source(source)
    findings = found.findings
    overrides = [options.Entry(key, value, "--set") for key, value in (settings or {}).items()]
    tables = {name: parse_table(schema.TABLES[name], sheet, findings) for name, sheet in found.sheets.items()}
    aside = Findings()  # So that a wrong setting is not taken for a fault in the track.
    chosen = options.build_settings([*found.entries, *overrides], aside)
    broken = found.unreadable | {name for name, rows in tables.items() if rows is None}
    stations = tables.get("stations")
    if stations is None or broken & {"sections", "train_types"}:
        raise StudyError(*_in_order([*findings.errors, *aside.errors]))
    network = build_network(stations, tables.get("sections"))
    reader = TrafficReader(network, tables.get("train_types"), findings)

    def rows(name: str) -> Rows:
        return tables.get(name) or Rows(name, [], {}, findings)

    reader.run_times(rows("run_times"))
    trains = reader.timetable(rows("timetable"))
    requests = reader.requests(rows("requests"), trains)
    incidents = reader.incidents(rows("incidents"), [*trains, *requests])
    options.check_references(
        chosen, network.stations, [kind.name for kind in reader.types], [*found.entries, *overrides], findings
    )
    if findings.errors or aside.errors:
        raise StudyError(*_in_order([*findings.errors, *aside.errors]))
    return Study(
        network,
        reader.types,
        reader.known,
        tuple(trains),
        tuple(requests),
        chosen,
        tuple(findings.assumed),
        tuple(findings.warnings),
        found.path,
        tuple(incidents),
    )


def open_source(source: str | PathLike[str]) -> Source:
    """The raw content of a study."""
    path = _locate(source)
    found = Source(path)
    if path.is_dir():
        _open_folder(found)
    elif path.suffix.lower() in _WORKBOOK_SUFFIXES:
        _open_workbook(found)
    elif path.suffix.lower() in (".xls", ".ods", ".numbers", ".zip"):
        raise StudyError(Problem(path.name, "railsim cannot read this kind of file. Save it as .xlsx or CSV."))
    else:
        _open_csv(found, path, schema.STATIONS)
    if "stations" not in found.sheets.keys() | found.unreadable:
        remedy = "Add stations.csv, or a sheet named stations; `railsim init` writes one to edit."
        found.findings.errors.append(Problem(path.name, f"has no stations table. {remedy}"))
    return found


def _locate(source: str | PathLike[str]) -> Path:
    path = Path(source)
    try:
        exists = bool(str(source)) and path.exists()
        # A folder of results may well be named after the example that it came from.
        is_study = exists and (path.is_file() or any(fold(f.stem) in _TABLE_NAMES for f in path.iterdir()))
    except OSError as error:
        raise StudyError(Problem(str(source), f"cannot be read ({error.strerror}). Check the path.")) from None
    if not is_study and str(source) in examples():
        return example_path(str(source))
    if not exists:
        remedy = did_you_mean(str(source), examples(), "Check the path, or see `railsim examples`.")
        raise StudyError(Problem(str(source), f"no such folder, file or example. {remedy}"))
    if not is_study and (path / "study.xlsx").is_file():
        return (path / "study.xlsx").resolve()
    return path.resolve().parent if path.name.lower() == "study.toml" else path.resolve()


def _open_csv(found: Source, path: Path, table: schema.Table) -> None:
    try:
        found.add(table, read_csv(path, set(spellings(table)), table.max_rows, found.findings.warnings))
    except StudyError as error:
        found.findings.errors += error.problems
        found.unreadable.add(table.name)


def _open_folder(found: Source) -> None:
    for path in sorted(found.path.iterdir()):
        table, suffix = _TABLE_NAMES.get(fold(path.stem)), path.suffix.lower()
        if path.name.startswith((".", "~$")):
            continue
        if path.name.lower() == "study.toml":
            found.entries = options.from_toml(path, found.findings)
        elif table and suffix in _TEXT_SUFFIXES:
            _open_csv(found, path, table)
        elif table and suffix in _WORKBOOK_SUFFIXES:
            found.add(table, next(iter(read_workbook(path, lambda _: schema.TIMETABLE.max_rows).values())))
        elif suffix in (".csv", ".tsv", ".toml") or (table and path.is_file()):
            found.ignore(path.name, path.stem)


def _open_workbook(found: Source) -> None:
    sheets = read_workbook(found.path, lambda title: _TABLE_NAMES.get(fold(title), schema.STATIONS).max_rows)
    filled = {title: sheet for title, sheet in sheets.items() if sheet.rows}
    for title, sheet in filled.items():
        if fold(title) in _SETTINGS_TITLES:
            found.entries = options.from_sheet(sheet, found.findings)
        elif table := _TABLE_NAMES.get(fold(title), schema.STATIONS if len(filled) == 1 else None):
            found.add(table, sheet)
        else:
            found.ignore(sheet.label, title)


def _in_order(problems: Iterable[Problem]) -> list[Problem]:
    return sorted(dict.fromkeys(problems), key=lambda problem: (problem.file, problem.row or 0))
