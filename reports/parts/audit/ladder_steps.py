"""A step of the ladder of works, in words. A step is a row of `Audit.ladder`."""

from collections import Counter
from typing import Any

from capacity.line.what_if.remedies.signal_works import RESIGNALLING
from capacity.line.what_if.remedies.works import OPEN_A_LOOP
from networks.errors import listed
from reports.words import counted

_WORKS = {
    "loop": ("new loop", "new loops"),
    "lengthen": ("longer loop or platform", "longer loops or platforms"),
    "tracks": ("station with more tracks", "stations with more tracks"),
    "platform": ("new platform", "new platforms"),
    "turn": ("quicker turn", "quicker turns"),
    "margin": ("shorter margin", "shorter margins"),
    "flyover": ("flyover", "flyovers"),
    "speed": ("faster stretch", "faster stretches"),
    "double": ("doubled canton", "doubled cantons"),
    "widen": ("widened stretch", "widened stretches"),
    "separation": ("cut in separation", "cuts in separation"),
}
_SIGNALS = ("stretch with closer signals", "stretches with closer signals")


def works_in_brief(step: dict[Any, Any]) -> str:
    """Such as "ETCS level 2, 5 new loops and 1 cut in separation"."""
    resignalling = filter(None, step["resignalling"].split("|"))
    counts = Counter(_WORKS.get(kind, _SIGNALS) for kind in step["kinds"].split("|") if kind not in RESIGNALLING)
    return listed([*resignalling, *(counted(count, *names) for names, count in counts.most_common())])


def actions_of(step: dict[Any, Any]) -> list[str]:
    """Each work in full. Several loops are one action."""
    actions: list[str] = step["works"].split("; ")
    halts = [action.removeprefix(OPEN_A_LOOP) for action in actions if action.startswith(OPEN_A_LOOP)]
    if len(halts) < 2:
        return actions
    others = [action for action in actions if not action.startswith(OPEN_A_LOOP)]
    return [f"Open loops at {listed(halts)}", *others]


def in_sentence(action: str) -> str:
    return action[0].lower() + action[1:]
