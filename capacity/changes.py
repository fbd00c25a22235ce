"""Single changes to the line, ranked by the trains a day that the whole corridor gains."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from capacity import scaling
from capacity.analytic import Formulas, formulas
from capacity.corridor import corridor_through
from capacity.saturating import AGREEMENT, corridor_flow
from networks.clock import round_down
from networks.network import Canton, span
from networks.progress import tracked
from networks.study import Study

# A change to any other canton cannot help until these are mended.
_TIGHTEST = 8
_MOST_AT_STATIONS, _MOST_IN_DOUBT = 8, 28


class Change(NamedTuple):
    kind: str
    place: str
    action: str
    study: Study


def rank_changes(study: Study) -> pd.DataFrame:
    """Try each change alone. `gain` is by the unrounded formula, `simulated_gain` by saturating the corridor.

    Where simulation agrees with the formula, a change that gains nothing by formula is not simulated.
    """
    base = formulas(study)
    corridor = corridor_through(study, base.critical.canton)
    today = corridor_flow(base, corridor).per_day
    changes = [c for row in base.tightest_first[:_TIGHTEST] for c in _on_canton(study, row.canton)]
    changes += _everywhere(study, corridor)
    # If the line carries less than the formula says, something that the formula ignores is the limit.
    doubtful = _MOST_IN_DOUBT if today < base.critical.exact * (1 - AGREEMENT) else 0
    changes = [*_at_stations(study, corridor, base), *changes] if doubtful else changes
    rows = []
    for change in tracked("Trying changes", changes):
        after = formulas(change.study)
        gain = min(row.exact for row in after.cantons) - min(row.exact for row in base.cantons)
        simulated = None
        if gain > 1e-6 or doubtful > 0:
            doubtful -= gain <= 1e-6
            # On a branching network the bottleneck may move to another line.
            moved = not set(after.critical.canton.stations) <= set(corridor)
            simulated = corridor_flow(after, None if moved else corridor).per_day - today
        whole = after.critical.whole_trains()
        rows.append(
            {
                "kind": change.kind,
                "place": change.place,
                "change": change.action,
                "gain": gain,
                "simulated_gain": simulated,
            }
            | {"theoretical": whole["theoretical"], "practical": whole["practical"]}
            | {"practical_gain": whole["practical"] - round_down(base.critical.practical)}
            | {"bottleneck": after.critical.canton.name}
        )
    table = pd.DataFrame(rows).astype({"simulated_gain": float}).round({"gain": 2, "simulated_gain": 2})
    # Equal gains stay in the order tried, which puts the smaller works first.
    best = table["simulated_gain"].fillna(table["gain"]).round(1)
    table = table.loc[best.sort_values(ascending=False, kind="stable").index].reset_index(drop=True)
    table.insert(0, "rank", table.index + 1)
    return table


def _on_canton(study: Study, canton: Canton) -> Iterator[Change]:
    network = study.network
    halts = canton.stations[1:-1]
    reach = dict(zip(canton.stations, network.distances_km(canton.stations), strict=True))
    for name in sorted(halts, key=lambda name: abs(reach[name] - canton.length_km / 2))[:12]:
        opened = network.changed([replace(network.stations[name], tracks=2)])
        yield Change("loop", name, f"Open a loop at {name}", replace(study, network=opened))
    gain = study.settings.changes.speed_gain
    yield Change(
        "speed", canton.name, f"Raise the speed on {canton.name} by {gain:.0%}", _raised(study, canton, 1 + gain)
    )
    if canton.tracks == 1:
        doubled = network.changed(sections=[replace(section, tracks=2) for section in canton.sections])
        yield Change("double", canton.name, f"Double {canton.name}", replace(study, network=doubled))
    elif not canton.sections[0].headway_s:
        blocks = 2 * (canton.sections[0].blocks or 1)
        divided = network.changed(sections=[replace(canton.sections[0], blocks=blocks)])
        yield Change(
            "blocks", canton.name, f"Divide {canton.name} into {blocks} blocks", replace(study, network=divided)
        )


def _raised(study: Study, canton: Canton, factor: float) -> Study:
    """Limits rise and known running times fall. Trains keep their own top speeds."""
    sections = [replace(s, speed_kmh=s.speed_kmh and s.speed_kmh * factor) for s in canton.sections]
    steps = {*pairwise(canton.stations), *pairwise(canton.stations[::-1])}
    run_times = {key: run_s / factor if key[:2] in steps else run_s for key, run_s in study.run_times.items()}
    return replace(study, network=study.network.changed(sections=sections), run_times=run_times)


def _everywhere(study: Study, corridor: tuple[str, ...]) -> Iterator[Change]:
    network, cut = study.network, study.settings.changes.separation_cut
    line = span(corridor[0], corridor[-1])
    what = "separation and headways" if any(s.headway_s for s in network.sections) else "separation"
    yield Change("separation", line, f"Cut the {what} by {cut:.0%}", scaling.spaced(study, 1 - cut))


def _at_stations(study: Study, corridor: tuple[str, ...], base: Formulas) -> list[Change]:
    """Longer loops and more tracks, first where there is no loop or stops are longest, then by the tightest cantons."""
    network = study.network
    ends = dict.fromkeys(row.canton.stations[end] for row in base.tightest_first for end in (0, -1))
    stations = [network.stations[name] for name in ends if name in corridor]
    stations.sort(key=lambda s: (network.tracks(s.name) > network.through_tracks(s.name), -(s.min_dwell_s or 0)))
    longest_m = max((kind.length_m or 0 for kind in study.types), default=0)
    lengthened, widened = [], []
    for station in stations:
        name, tracks = station.name, network.tracks(station.name)
        if (station.loop_length_m or longest_m) < longest_m and tracks > network.through_tracks(name):
            longer = replace(study, network=network.changed([replace(station, loop_length_m=longest_m)]))
            lengthened.append(Change("lengthen", name, f"Lengthen the loop at {name} to {longest_m:g} m", longer))
        more = network.through_tracks(name)
        wider = replace(study, network=network.changed([replace(station, tracks=tracks + more)]))
        widened.append(Change("tracks", name, f"Give {name} {tracks + more} tracks", wider))
    return lengthened[:_MOST_AT_STATIONS] + widened[:_MOST_AT_STATIONS]
