"""The audit's parts on practical capacity, UIC 406 and delays."""

import pandas as pd

from capacity.auditing import Audit
from capacity.compression import Uic406
from capacity.delay_curve import Curve
from networks.errors import some
from networks.network import span
from reports.charts import delays
from reports.document import Columns, Figure, Grid, Item, Part
from reports.pages import simulate
from reports.words import counted, with_interval

_SHOWN_SECTIONS = 24


def practical_part(result: Audit) -> Part:
    practical, exact = result.practical, result.formulas.critical.exact
    curve = Curve(practical.curve, practical.r_squared)
    targets = sorted({0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, practical.target})
    table = pd.DataFrame(
        [(target, *curve.volume_at(target)) for target in targets], columns=["target", "mean", "low", "high"]
    )
    columns: Columns = {
        "target": ("Time lost at most", ".0%"),
        "mean": ("Trains a day", ".1f"),
        "low": ("95% interval from", ".1f"),
        "high": ("to", ".1f"),
        "share": ("Of theoretical", ".0%"),
    }
    meets = "stays under the target up to" if practical.is_capped else "meets the target at"
    below = (
        " The target is passed below the lightest traffic tried, so the figure is extrapolated."
        if practical.trains_per_day.mean < practical.points["volume"].min()
        else ""
    )
    where = "the corridor"
    if practical.stretch != result.saturation.corridor:
        where = f"{span(practical.stretch[0], practical.stretch[-1])}, the tightest part of this long corridor"
    return Part(
        "Practical capacity, measured",
        [
            f"{counted(len(practical.points), 'timetable')} were optimised for rising volumes of the bottleneck's "
            f"traffic mix over {where}, round the clock, "
            "and each was replayed under random delays with first-come dispatching. Departures were asked for at "
            "random moments, so a timetable fitted to the crossings, as today's may be, can lose less. Time lost "
            "is scheduled waiting "
            "plus knock-on delay. "
            f"The curve explains {practical.r_squared:.0%} of its variation, and {meets} "
            f"{with_interval(practical.trains_per_day, unit=' trains a day')}.{below}",
            Figure(
                "delay-volume",
                delays.delay_volume(practical.points, practical.curve, practical.target, (0.6 * exact, 0.75 * exact)),
            ),
            Grid(
                table.assign(share=table["mean"] / exact),
                columns,
                "The target is a choice: quality.max_lost_share. No figure exceeds the highest volume tried, 90% "
                "of saturation.",
                [targets.index(practical.target)],
            ),
        ],
    )


def traffic_parts(result: Audit) -> list[Part]:
    if not (result.uic406 and result.delays):
        return []
    text = " ".join([*simulate.verdict(result.delays), "The simulate command gives the whole picture."])
    return [
        _compression(result.uic406),
        Part("Delays of the current traffic", [text, *simulate.places(result.delays, 6)]),
    ]


def _compression(result: Uic406) -> Part:
    table, fullest = result.sections, result.fullest
    shown = table.nlargest(_SHOWN_SECTIONS, "occupancy").sort_index()
    over_day, over_peak = (
        int((table[a] > table[b]).sum()) for a, b in (("occupancy", "limit"), ("peak_occupancy", "peak_limit"))
    )
    reasons = "; ".join(
        f"{reason}: {some(list(rows['station']), 8)}" for reason, rows in result.cuts.groupby("reason", sort=False)
    )
    items: list[Item] = [
        f"Pushed together, the trains fill {fullest['occupancy']:.0%} of the day on {fullest['section']}, the "
        "fullest line section. "
        f"Of {counted(len(table), 'section')}, {over_day} exceed the recommended {fullest['limit']:.0%} for the day "
        f"and {over_peak} the {fullest['peak_limit']:.0%} for the peak hour. "
        "The peak hour says little where one train holds a section for most of an hour.",
        Figure(
            "uic406",
            delays.occupancy(shown),
            "Dashed: the recommended limits, from secondary sources. Results depend on the cuts, which uic406.cuts "
            f"can set ({reasons}).",
        ),
        Figure(
            "stairways",
            delays.stairways(result.stairways),
            f"Blocking times on {fullest['section']} around its peak, separation included.",
        ),
    ]
    if len(own := result.headways[result.headways["section"] == fullest["section"]]):
        matrix = own.pivot_table("headway_s", "first", "second")
        columns: Columns = {"first": "First train, then …"} | {
            str(n): (str(name), "clock") for n, name in enumerate(matrix.columns)
        }
        matrix.columns = pd.Index([str(n) for n in range(len(matrix.columns))])
        items.append(
            Grid(
                matrix.reset_index(),
                columns,
                f"Minimum headways on {fullest['section']}, from each train's entry to the next one's.",
            )
        )
    return Part("Occupancy by UIC 406", items)
