"""Finding a study's tables, in a folder, a workbook or a lone file."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from networks.bundled import example_path, examples
from networks.errors import Problem, StudyError, did_you_mean, nearest
from networks.files import options
from networks.files.sheets.sheet import Sheet, fold, read_csv
from networks.files.sheets.workbook import read_workbook
from networks.files.tables import Findings, spellings
from networks.model import schema

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
_SETTINGS_TITLES = ("settings", "ajustes", "parametros", "configuracion")
# An import leaves these tables in the study, for people to read.
_IMPORT_RECORDS = ("changed_times", "revisions", "doubtful_records", "lost_links")
_TABLE_NAMES = {fold(name): table for table in schema.TABLES.values() for name in (table.name, *table.also)}


@dataclass
class Source:
    """A study as found: raw sheets by table name, and settings as written."""

    path: Path
    findings: Findings = field(default_factory=Findings)
    sheets: dict[str, Sheet] = field(default_factory=dict)
    entries: list[options.Entry] = field(default_factory=list)
    unreadable: set[str] = field(default_factory=set)
    encoding: str | None = None

    @property
    def base(self) -> options.Entry | None:
        """The setting that names the study which this one changes."""
        return next((entry for entry in self.entries if fold(entry.key) == "base"), None)

    def add(self, table: schema.Table, sheet: Sheet) -> None:
        if self.sheets.setdefault(table.name, sheet) is not sheet:
            message = f"is a second {table.name} table, beside {self.sheets[table.name].label}. Remove one."
            self.findings.errors.append(Problem(sheet.label, message))

    def ignore(self, label: str, title: str) -> None:
        if fold(title) in map(fold, _IMPORT_RECORDS):
            return
        near = nearest(fold(title), _TABLE_NAMES, 0.75)
        remedy = f' Did you mean "{_TABLE_NAMES[near].name}"?' if near else ""
        self.findings.warnings.append(Problem(label, f"is not a table of a study, and was ignored.{remedy}"))


def open_source(source: str | PathLike[str], encoding: str | None = None) -> Source:
    """The raw content of a study. `encoding` overrides the one that it names."""
    path = _locate(source)
    found = Source(path, encoding=encoding)
    if path.is_dir():
        _open_folder(found)
    elif path.suffix.lower() in _WORKBOOK_SUFFIXES:
        _open_workbook(found)
    elif path.suffix.lower() in (".xls", ".ods", ".numbers", ".zip"):
        raise StudyError(Problem(path.name, "railsim cannot read this kind of file. Save it as .xlsx or CSV."))
    else:
        _open_csv(found, path, schema.STATIONS)
    if "stations" not in found.sheets.keys() | found.unreadable and not found.base:
        remedy = "Add stations.csv, or a sheet named stations; `railsim init` writes one to edit."
        found.findings.errors.append(Problem(path.name, f"has no stations table. {remedy}"))
    return found


def _locate(source: str | PathLike[str]) -> Path:
    path = Path(source)
    try:
        exists = bool(str(source)) and path.exists()
        # A folder of results may well be named after the example that it came from.
        is_study = exists and (
            path.is_file() or any(fold(f.stem) in _TABLE_NAMES or f.name == "study.toml" for f in path.iterdir())
        )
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
    encoding = found.encoding or options.value_of("encoding", found.entries)
    try:
        found.add(
            table,
            read_csv(
                path,
                set() if table is schema.DEMAND else set(spellings(table)),
                table.max_rows,
                found.findings.warnings,
                str(encoding) if encoding else None,
                escaped=options.value_of("escaped_names", found.entries) is True,
            ),
        )
    except StudyError as error:
        found.findings.errors += error.problems
        found.unreadable.add(table.name)


def _open_folder(found: Source) -> None:
    # The settings come first, as they say how to read the tables.
    for path in sorted(found.path.iterdir(), key=lambda path: (path.name.lower() != "study.toml", path)):
        table, suffix = _TABLE_NAMES.get(fold(path.stem)), path.suffix.lower()
        if path.name.startswith((".", "~$")):
            continue
        if path.name.lower() == "study.toml":
            found.entries = options.from_toml(path, found.findings, found.encoding)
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
