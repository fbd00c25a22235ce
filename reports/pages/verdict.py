"""The sentences that open an audit."""

from capacity.auditing import Audit
from capacity.corridor import MOST_CANTONS, cantons_along
from capacity.saturating import AGREEMENT
from networks.network import span
from reports.words import counted, with_interval


def verdict(result: Audit) -> list[str]:
    sentences = [
        _measured(result),
        _by_formula(result),
        *_overloaded(result),
        _by_simulation(result),
        *_cut_short(result),
        _first_change(result),
    ]
    for row in result.between.to_dict("records"):
        sentences.append(f"{row['from']} – {row['to']} has {counted(row['free_paths'], 'free path')} a day.")
    return sentences


def _measured(result: Audit) -> str:
    practical = result.practical
    estimate, share = practical.trains_per_day, practical.trains_per_day.mean / result.formulas.critical.exact
    if practical.is_capped:
        return (
            f"Under random delays, waiting and knock-on add less than {practical.target:.0%} to journeys at every "
            f"volume tried, up to {estimate.mean:.1f} trains a day. That target is too lax to limit this line; the "
            "report gives stricter ones."
        )
    return (
        f"The line carries {with_interval(estimate, unit=' trains a day')} before waiting and knock-on delay add "
        f"{practical.target:.0%} to journeys. "
        f"That is {share:.0%} of its theoretical capacity, where the rule of thumb says 60–75%."
    )


def _by_formula(result: Audit) -> str:
    critical = result.formulas.critical
    whole, spare = critical.whole_trains(), critical.available
    tied = sum(abs(row.theoretical - critical.theoretical) < 1e-6 for row in result.formulas.cantons) - 1
    where = critical.canton.name + (f" and {counted(tied, 'other canton')} as tight" if tied else "")
    use = f"uses {critical.used}, leaving {spare}" if spare >= 0 else f"is {critical.used}, which is {-spare} over"
    return (
        f"The formulas give {counted(whole['theoretical'], 'train')} a day in theory and {whole['practical']} by "
        f"rule of thumb, limited by {where}" + (f"; today's traffic there {use}." if critical.used else ".")
    )


def _overloaded(result: Audit) -> list[str]:
    worst = min(result.formulas.tightest_first, key=lambda row: row.available)
    if worst.available >= min(result.formulas.critical.available, 0):
        return []
    return [
        f"{worst.canton.name} is the most overloaded, with {worst.used} trains, {-worst.available} over its own figure."
    ]


def _by_simulation(result: Audit) -> str:
    corridor = result.saturation.table.iloc[-1]
    text = f"Saturating the line in simulation gives {corridor['simulated']:.2f}"
    if not corridor["reason"]:
        return f"{text}, within {AGREEMENT:.0%} of the unrounded formula's {corridor['formula']:.2f}."
    beyond = (
        ", so the formulas' figures cannot be reached"
        if corridor["simulated"] < result.formulas.critical.practical
        else ""
    )
    return f"{text}, not {corridor['formula']:.2f}, owing to {corridor['reason']}{beyond}."


def _cut_short(result: Audit) -> list[str]:
    corridor = result.saturation.corridor
    if len(cantons_along(result.study.network, corridor)) < MOST_CANTONS:
        return []
    return [
        f"Only the {MOST_CANTONS} cantons of {span(corridor[0], corridor[-1])} were simulated together, so a short "
        "loop or a full station beyond them is not seen. Audit the rest as a study of its own."
    ]


def _first_change(result: Audit) -> str:
    best = result.changes.iloc[0]
    if not best["simulated_gain"] >= 0.05:
        return "No single change that was tried adds capacity."
    stays = best["bottleneck"] == result.formulas.critical.canton.name
    change = best["change"][0].lower() + best["change"][1:]
    return f"The best single change is to {change}: it adds {best['simulated_gain']:.2f} trains a day at saturation" + (
        "." if stays else f", and the bottleneck moves to {best['bottleneck']}."
    )
