"""The settings of `study.toml`, a file for each subject. Their descriptions are the format reference and the
report's assumptions.
"""

from typing import Annotated

from pydantic import AfterValidator, Field

from networks.model.settings.capacity import Changes, Formulas, Quality, Uic406
from networks.model.settings.delays import Delays
from networks.model.settings.investment import Costs, Invest
from networks.model.settings.lines import Lines
from networks.model.settings.metro import Metro
from networks.model.settings.operation import Operation, Resignal, Signalling
from networks.model.settings.scheduling import Insert, Reschedule, Timetable
from networks.model.settings.values import Group, Names, Whole

FORMAT = 1
CLOCK_KEYS = ("operation.opens", "operation.closes", "lines.start", "lines.end", "metro.start")


def _known_encoding(name: str) -> str:
    if not is_encoding(name):
        raise ValueError("Name an encoding such as windows-1251 or shift_jis")
    return name


class Settings(Group):
    format: Whole = Field(default=FORMAT, description="Version of the study format.")
    name: str = Field(default="", description="Title of the reports; the folder's or file's name if left out.")
    notes: str = Field(default="", description="Sources and caveats, printed with the assumptions of every report.")
    assumed: Names = Field(
        default=(),
        description="Settings, `run_times` or `links.max_wait_s` that are guesses. Reports say so until you delete "
        "them here.",
    )
    # These two describe the files and not the railway, so they are neither hashed nor passed on to a copy.
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = Field(
        default=None, exclude=True, description="Encoding of the files that are not Unicode; detected if left out."
    )
    escaped_names: bool = Field(
        default=False, exclude=True, description="Whether `'=A` in this folder's CSV files is the name `=A`."
    )
    operation: Operation = Operation()
    signalling: Signalling = Signalling()
    # It is carried out as the study is read. So a copy has the new signals, and not the request for them.
    resignal: Resignal = Field(default=Resignal(), exclude=True)
    formulas: Formulas = Formulas()
    changes: Changes = Changes()
    timetable: Timetable = Timetable()
    insert: Insert = Insert()
    reschedule: Reschedule = Reschedule()
    delays: Delays = Delays()
    quality: Quality = Quality()
    uic406: Uic406 = Uic406()
    invest: Invest = Invest()
    costs: Costs = Costs()
    lines: Lines = Lines()
    metro: Metro = Metro()

    @property
    def has_guessed_delays(self) -> bool:
        """Whether the delays are defaults, or all marked as assumed. Those of train types go with the profile."""
        given = self.delays.model_fields_set
        keys = given - {"types"} if "profile" in given else given
        return all(f"delays.{key}" in self.assumed for key in keys)

    @property
    def has_typical_delays(self) -> bool:
        """Whether nothing is known of the line's own delays: they are guessed, or no more than a profile."""
        return self.has_guessed_delays or self.delays.model_fields_set - {"types"} == {"profile"}


def groups() -> dict[str, type[Group]]:
    """The sections of `study.toml`."""
    fields = Settings.model_fields.items()
    return {name: type(field.default) for name, field in fields if isinstance(field.default, Group)}


def all_keys() -> list[str]:
    """Every setting, as `section.key`."""
    nested = groups()
    top = [name for name in Settings.model_fields if name not in nested]
    return top + [f"{name}.{key}" for name, group in nested.items() for key in group.model_fields]


def is_encoding(name: str) -> bool:
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        return False
    return True
