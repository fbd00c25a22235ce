"""The sentences that open an audit: the answer, the place and the limit, the remedy, and the guess that matters most.

Where the study contradicts a timetable that really runs, or that timetable lacks trains, one more comes first.
Where the answer rests on assumed double track that the timetable does not need, that guess comes first.
Under a named system, one more says what resignalling alone would give.
"""

from typing import Any, NamedTuple

from capacity.line.auditing import Audit
from capacity.line.headroom.limits import MOST_DELAY_MARGIN
from capacity.line.traffic.corridor import MOST_CANTONS, cantons_along
from capacity.line.what_if.remedies.changes import NOTICEABLE
from capacity.line.what_if.remedies.ladder import AIMS
from capacity.line.what_if.remedies.signal_works import RESIGNALLING
from networks.errors import listed
from networks.model.network import span
from reports.parts import during_works, misfit
from reports.parts.audit import least_track
from reports.parts.audit.ladder_steps import actions_of, in_sentence, works_in_brief
from reports.parts.units import Units, open_hours_of, period_of, units_of
from reports.words import counted

# A guess is named if it moves the answer by more than this share.
_MOVES = 0.05
_MOST_WORKS_NAMED = 2


class _Remedy(NamedTuple):
    """A sentence, and the works of each step or single change that it names."""

    text: str
    works: tuple[str, ...] = ()


def verdict(result: Audit) -> list[str]:
    units = units_of(result.practical)
    doubt = _doubt(result)
    remedy = _remedy(result, units)
    answer = _answer(result, units, is_in_doubt=bool(doubt))
    tracks = least_track.sentences(result, units)
    sentences = [doubt, *tracks, answer, _limit(result, units), _during_works(result), remedy.text]
    guess = "" if tracks else _guess(result, units)
    return list(filter(None, [*sentences, _resignalling(result, units, remedy.works), guess]))


def details(result: Audit) -> list[str]:
    """What was asked for beside the verdict, and what was left out."""
    unserved = result.unserved
    proviso = ", less those that the missing trains take" if unserved.lacks_trains else ""
    lines = [
        f"{row['from']} – {row['to']} has {counted(row['free_paths'], 'free path')} a day{proviso}."
        for row in result.between.to_dict("records")
    ]
    if unserved.stations and not unserved.lacks_trains:
        lines.append(unserved.finding)
    corridor = result.saturation.corridor
    if len(cantons_along(result.study.network, corridor)) >= MOST_CANTONS:
        lines.append(
            f"Only the {MOST_CANTONS} cantons of {span(corridor[0], corridor[-1])} were saturated together, so a short "
            "loop or a full station beyond them is not seen. Audit the rest as a study of its own."
        )
    return lines


def headline(result: Audit) -> list[tuple[str, str]]:
    units, headroom, unserved = units_of(result.practical), result.headroom, result.unserved
    per_day = result.practical.trains_per_day.mean
    figures = [(units.count(per_day), f"{units.name_for(per_day)}, both ways: {_status(result)}")]
    if unserved.lacks_trains:
        share = f"{len(unserved.stations)} of {unserved.passenger_stations}"
        return [*figures, (share, "passenger stations have no train in this timetable")]
    today = [(units.count(units.today), f"{units.name_for(units.today)} today")] if units.today else []
    if least := least_track.found_in(result):
        label = f"{units.name_for(least.trains_per_day)} on the least track that the timetable needs"
        return [*figures, (units.count(least.trains_per_day), label), *today]
    if today and headroom.growth is not None:
        figures += today
        figures.append((f"{headroom.growth:.2f}×", "today's traffic"))
    if factor := times_the_delays(headroom.delay_margin):
        figures.append((f"{factor}×", "the delays, and it still holds up"))
    return figures


def _status(result: Audit) -> str:
    if result.unserved.lacks_trains:
        return "not to be quoted until the missing trains are added"
    if misfit.of_audit(result):
        return "not to be quoted until the inputs fit"
    return "not to be quoted until the tracks are confirmed" if least_track.found_in(result) else "the figure to quote"


def _doubt(result: Audit) -> str:
    unfit = misfit.of_audit(result)
    if not result.unserved.lacks_trains:
        return unfit
    missing = result.unserved.finding.removesuffix(".")
    if unfit:
        return f"{missing}; and {unfit[0].lower()}{unfit[1:]}"
    return f"{missing}, so add the missing trains before you quote a figure."


def _during_works(result: Audit) -> str:
    """A closure that no train runs into is already in the answer."""
    table = result.during_works
    if table.empty:
        return ""
    felt = table[(table["limited_by"] != "closure") | (table["trains_due"] > 0)]
    return during_works.sentence(felt, result.headroom.trains_per_hour)


def _answer(result: Audit, units: Units, is_in_doubt: bool) -> str:
    headroom, estimate = result.headroom, result.practical.trains_per_day
    if headroom.cycle_s is None:
        return "No repeating timetable of these services passed at any volume, so there is no capacity to quote."
    subject = "As described, the line could" if is_in_doubt else "The line can"
    if least_track.found_in(result):
        subject = "On the assumed track, the line could"
    if result.unserved.lacks_trains:
        subject = "With only trains like those in the timetable, the line could"
    text = f"{subject} carry {units.count(estimate.mean)} {units.name_for(estimate.mean)}"
    if hours := open_hours_of(result.practical):
        text += f" in its {hours}"
    if units.count(estimate.low) != units.count(estimate.high):
        text += f" (95% interval {units.count(estimate.low)} to {units.count(estimate.high)})"
    text += ", both ways together"
    if not all(closure.is_total for closure in result.study.closures):
        text += " and outside its works"
    if not units.today or headroom.growth is None:
        return f"{text}, with like trains from end to end."
    if result.unserved.lacks_trains:
        return f"{text}; today's traffic, and so the room to grow, is unknown."
    when = f"today in {period_of(result.practical)}" if units.is_hourly else "today"
    if headroom.growth < 1 - NOTICEABLE:
        return f"{text}, which is fewer than the {units.count(units.today)} {when}."
    text += f", against {units.count(units.today)} {when}"
    if headroom.growth < 1 + NOTICEABLE:
        return f"{text}: it is full."
    if headroom.growth < 2:
        return f"{text}: all services can grow by {headroom.growth - 1:.0%}."
    return f"{text}: all services can grow {headroom.growth:.1f} times."


def _limit(result: Audit, units: Units) -> str:
    headroom = result.headroom
    allows = dict(zip(headroom.limits["limit"], map(units.count, headroom.limits["trains_per_day"]), strict=True))
    if headroom.limited_by == "occupancy":
        is_recommended = result.study.settings.quality.max_occupancy is None
        reserve = (
            f"the {headroom.max_occupancy:.0%} that {'UIC 406 recommends' if is_recommended else 'the study sets'}"
        )
        others = f"delays would allow {allows['delays']} and the track {allows['track']}"
        if allows["delays"] == allows["track"]:
            others = f"the track and its delays would allow {allows['track']}"
        reason = f"occupancy, at {reserve}; with no reserve, {others}"
    elif headroom.limited_by == "delays":
        reason = f"delay: up to {allows['track']} would fit, but then {_failed_tests(result)}"
    elif headroom.limited_by == "journey time":
        has_mixed_speeds = headroom.places.set_index("place")["for_speeds"][headroom.place]
        why = "following slower ones" if has_mixed_speeds else "waiting for one another"
        reason = f"journey time: with more, trains would lose too much {why}"
    elif headroom.limited_by == "search":
        reason = "not proved: the search found no timetable for more, though one may exist"
    else:
        reason = "the track itself: no timetable fits more"
    return f"Trains are counted at {headroom.place}, where the limit is {reason}."


def _failed_tests(result: Audit) -> str:
    quality = result.study.settings.quality
    tests = ["the line hands on more delay than it is given"]
    if quality.max_delay_growth != 1:
        tests = [f"delay on arrival passes {quality.max_delay_growth:g} times the primary delay"]
    if quality.min_punctuality is not None:
        tests.append(f"under {quality.min_punctuality:.0%} of trains are punctual")
    if "max_lost_share" in quality.model_fields_set:
        tests.append(f"over {quality.max_lost_share:.0%} of the journey time is lost")
    return " or ".join(tests)


def _remedy(result: Audit, units: Units) -> _Remedy:
    """The first steps that reach the lowest aim and the highest, or that come nearest. Small works go first."""
    now, steps = result.practical.trains_per_day.mean, result.ladder.to_dict("records")
    most = max((step["trains_per_day"] for step in steps), default=0)
    if most <= (1 + NOTICEABLE) * now:
        return _single_remedy(result, units)

    def first_for(aim: float) -> dict[Any, Any]:
        wanted = min((1 + aim) * now, most) or most
        return next(step for step in steps if (1 + NOTICEABLE) * step["trains_per_day"] >= wanted)

    first, top = first_for(min(AIMS)), first_for(max(AIMS))
    small = [step for step in steps if step["ladder"] == "small" and step["trains_per_day"] > (1 + NOTICEABLE) * now]
    if first is top and top["ladder"] != "small":
        # Only the largest works reach any aim, and a planner still needs to know what small ones would give.
        first = max(small, key=lambda step: step["trains_per_day"], default=top)
    text = f"The first step up is {_works(first)}, for {units.count(first['trains_per_day'])}"
    if top is not first:
        text += f"; a larger one is {_works(top)}, for {units.count(top['trains_per_day'])}"
    return _Remedy(f"{text}.", (first["works"], top["works"]))


def _single_remedy(result: Audit, units: Units) -> _Remedy:
    now = result.practical.trains_per_day.mean
    useful = result.changes[result.changes["headroom_gain"] > NOTICEABLE * now].to_dict("records")
    if not useful:
        return _Remedy("None of the works that were tried adds noticeably to that.")
    action, gain = useful[0]["change"], useful[0]["headroom_gain"]
    text = f"The best change that was tried is to {in_sentence(action)}, for {units.count(now + gain)}."
    return _Remedy(text, (action,))


def _resignalling(result: Audit, units: Units, named: tuple[str, ...]) -> str:
    """The added signals and the system that gave most by themselves, unless they are `named` already."""
    now = result.practical.trains_per_day.mean
    best = [max(tried, key=lambda work: work[1]) for kind in RESIGNALLING if (tried := _alone(result, kind))]
    useful = {action: trains for action, trains in best if trains > (1 + NOTICEABLE) * now}
    if not useful:
        return "The resignalling that was tried adds nothing by itself." if best else ""
    choices = [
        f"{in_sentence(action)}, for {units.count(trains)}" for action, trains in useful.items() if action not in named
    ]
    sentences = [f"By signalling alone, one could {', or '.join(choices)}."] if choices else []
    if len(result.signals):
        sentences.append("The new signals' places and directions are in signals.csv.")
    return " ".join(sentences)


def _alone(result: Audit, kind: str) -> list[tuple[str, float]]:
    """The works of one kind that were measured with no other, each with its trains a day."""
    changes = result.changes[result.changes["kind"] == kind]
    steps = result.ladder[result.ladder["kinds"] == kind]
    return [
        *zip(changes["change"], result.practical.trains_per_day.mean + changes["headroom_gain"], strict=True),
        *zip(steps["works"], steps["trains_per_day"], strict=True),
    ]


def _works(step: dict[Any, Any]) -> str:
    if step["kinds"].count("|") >= _MOST_WORKS_NAMED:
        return works_in_brief(step)
    return f"to {listed([in_sentence(action) for action in actions_of(step)])}"


def _guess(result: Audit, units: Units) -> str:
    now, factor = result.practical.trains_per_day.mean, times_the_delays(result.headroom.delay_margin)
    guesses = result.guesses.to_dict("records")
    if not guesses:
        return ""
    most = max(guesses, key=lambda guess: abs(guess["trains_per_day"] - now))
    if abs(most["trains_per_day"] - now) > _MOVES * now:
        instead = f"with {most['instead']} the answer would be {units.count(most['trains_per_day'])}"
        return f"The guess that matters most is {most['value']}: {instead}."
    text = f"No guess that was varied moves the answer by more than {_MOVES:.0%}"
    if factor and result.study.settings.has_guessed_delays:
        return f"{text}, and its timetable holds up under {factor} times the delays that are assumed."
    return f"{text}."


def times_the_delays(margin: float | None) -> str:
    """Empty if there is no margin to speak of: every answer holds up under the delays themselves."""
    if margin is None or round(margin, 1) <= 1:
        return ""
    return f"at least {margin:g}" if margin >= MOST_DELAY_MARGIN else f"{margin:.2g}"
