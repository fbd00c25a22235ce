"""What a study states and a command does not use, in a few words."""

from collections import defaultdict
from collections.abc import Sequence

from networks.study import Study
from networks.uses.commands import is_used
from networks.uses.inputs import INPUTS, Input

# A section of the settings that is not used at all is named alone, if more than so many of its keys are stated.
_MOST_KEYS = 3
# These values lift a limit, so a command that knows no such limit drops nothing. `calibrate` writes this one.
_NO_LIMIT = {"[quality].max_occupancy": 1}


def unused(command: str, studies: Sequence[Study]) -> list[str]:
    """Such as `lines`, `stations.loop_cost` and `[metro]`. A table that is not used stands for its columns."""
    found = [own for own in INPUTS if any(_is_dropped(own, command, study) for study in studies)]
    parts: dict[str, list[str]] = defaultdict(list)
    for own in found:
        parts[own.whole].append(own.part)
    return [_in_brief(whole, own, command) for whole, own in parts.items()]


def _is_dropped(own: Input, command: str, study: Study) -> bool:
    if is_used(own, command, has_timetable=bool(study.trains)):
        return False
    stated = own.stated(study)
    return bool(stated) and not (own.name in _NO_LIMIT and stated == [_NO_LIMIT[own.name]])


def _in_brief(whole: str, parts: list[str], command: str) -> str:
    if "" in parts:
        return whole
    if len(parts) == 1:
        return f"{whole.strip('[]')}.{parts[0]}"
    is_idle = not any(is_used(own, command) for own in INPUTS if own.whole == whole)
    if whole.startswith("[") and is_idle and len(parts) > _MOST_KEYS:
        return whole
    return f"{whole} ({', '.join(parts)})"
