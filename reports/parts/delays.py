"""What a replay under random delays found, as the audit and the simulation both tell it."""

from railsim.delays.estimates import Estimate, range_of_guess
from railsim.delays.replaying import Simulation
from reports.charts.capacity import capacities
from reports.document import Figure, Item
from reports.words import counted, with_interval

POLICIES = {
    "first-come": "Trains were dispatched first come, first served, so crossings and overtakes moved as delays "
    "demanded.",
    "priority": "Trains were dispatched by priority, so crossings and overtakes moved as delays demanded.",
    "order": "Trains kept their planned order, which overstates knock-on delay when delays are large.",
}
WHY_A_RANGE = (
    "Punctuality is a range because the delays are guesses, which may be out by a factor of two: "
    "`railsim calibrate` fits them to running records."
)


def verdict(result: Simulation) -> list[str]:
    top = result.places.to_dict("records")[0] if len(result.places) else {}
    sentences = [
        f"Over {counted(result.replications, 'replication')}, trains arrive "
        f"{with_interval(result.mean_arrival_delay_s, '.0f', ' s late on average')}, "
        f"and {_punctual(result)}",
        f"Knock-on makes up {with_interval(result.knock_on_share, '.0%')} of the delay that arises"
        + (
            f"; its largest part, {top['seconds'] / result.places['seconds'].sum():.0%}, is {_where(top['place'])}."
            if len(result.places)
            else "."
        ),
        POLICIES.get(result.policy, f"Trains were dispatched by the policy {result.policy}."),
    ]
    if result.conflict_delay_s:
        sentences.append(
            f"With no disturbance at all, the timetable's own conflicts make trains {result.conflict_delay_s:.1f} s "
            "late on average; they are not counted as knock-on."
        )
    return sentences


def _punctual(result: Simulation) -> str:
    limit = f"are at most {result.study.settings.quality.punctual_s:g} s late."
    if result.punctuality_range:
        return f"{as_range(result.punctuality.mean)} {limit} {WHY_A_RANGE}"
    return f"{with_interval(result.punctuality, _share_format(result.punctuality))} {limit}"


def punctuality(result: Simulation) -> str:
    share = result.punctuality
    return as_range(share.mean) if result.punctuality_range else format(share.mean, _share_format(share))


def as_range(guessed_punctuality: float) -> str:
    low, high = range_of_guess(guessed_punctuality)
    return f"{100 * low:.0f} to {high:.0%}"


def _share_format(share: Estimate) -> str:
    """Tenths of a per cent only where the sample knows them."""
    return ".1%" if share.high - share.low < 0.02 or share.mean > 0.99 else ".0%"


def _where(place: str) -> str:
    return {
        "vehicle": "from late vehicles",
        "link": "from waits for linked trains",
        "queue at the origin": "in queues to start",
    }.get(place, f"at {place}")


def places(result: Simulation, most: int) -> list[Item]:
    top = result.places.head(most).assign(minutes=result.places["seconds"] / 60)
    top["place"] = top["place"].replace({"vehicle": "Waiting for a vehicle", "link": "Waiting for a linked train"})
    chart = capacities.ranked(top, "place", "minutes", "Mean knock-on delay per replication (min)", ".1f")
    return [Figure("places", chart, "The places that cause most knock-on delay.")] if len(top) else []
