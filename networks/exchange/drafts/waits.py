"""The waits that a timetable with one time per stop does not print."""

from collections.abc import Container, Iterator
from dataclasses import replace

from networks.exchange.drafts.draft import Pair
from networks.exchange.drafts.passages import ONE_WAY_TRACK, SINGLE_TRACK, Passage, are_opposing, by_section, missing_s
from networks.model.trains import Train

# A train can be this much quicker than its printed run, or as quick as any other train there.
_QUICKEST_SHARE = 0.75
_NEIGHBOURS = 3


def with_waits(trains: list[Train], single: Container[Pair], step_s: int) -> tuple[list[Train], list[str]]:
    """Bring an arrival forward where the train would otherwise be met, or overtaken, before reaching its stop.

    Only a time rounded to `step_s` that stands for both arrival and departure is read so. Also says whose changed.
    """
    on_section = by_section(trains if step_s else ())
    trains, changed = list(trains), []
    for pair, passages in on_section.items():
        quickest_s = min(passage.run_s for passage in passages)
        for index, own in enumerate(passages):
            others = passages[index + 1 : index + 1 + _NEIGHBOURS]
            needed_s = list(_arrivals_needed_s(own, others, pair in single, step_s))
            train, visit = trains[own.train], own.leg + 1
            if not needed_s or train.stations[visit] not in train.calls:
                continue
            if min(needed_s) - own.leaves_s >= min(quickest_s, _QUICKEST_SHARE * own.run_s):
                arrivals_s = (*train.arrivals_s[:visit], min(needed_s), *train.arrivals_s[visit + 1 :])
                trains[own.train] = replace(train, arrivals_s=arrivals_s)
                changed.append(f"{train.name} at {train.stations[visit]}")
    return trains, changed


def _arrivals_needed_s(own: Passage, later: list[Passage], is_single: bool, step_s: int) -> Iterator[int]:
    """For each of the `later` trains that would meet or overtake it, when a train must have arrived.

    They are in order of entry, so none is in its way after the first that finds it gone.
    """
    for other in later:
        if other.leaves_s >= own.arrives_s:
            return
        if are_opposing(own, other):
            if is_single and missing_s(own, other, SINGLE_TRACK) > 0:
                yield other.leaves_s
        elif missing_s(own, other, ONE_WAY_TRACK) > 0:
            yield other.arrives_s - step_s
