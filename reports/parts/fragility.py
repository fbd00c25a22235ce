"""What comes of every train being late in turn."""

from networks.errors import listed
from railsim.delays.fragility import Fragility
from reports.charts import propagation
from reports.document import Columns, Figure, Grid, Item, Part
from reports.words import counted, duration

_HOURS_NAMED = 3
_TRAINS_SHOWN = 10


def verdict(fragility: Fragility) -> str:
    trains = fragility.trains
    late = f"A train that starts {_minutes(fragility.late_s)} late"
    spreading = int((trains["trains_reached"] > 0).sum())
    if not spreading:
        return f"{late} delays no other, in any of {counted(len(trains), 'case')}."
    worst = trains.iloc[0]
    sentence = (
        f"{late} delays others in {spreading:,} of {counted(len(trains), 'case')}. "
        f"The most fragile is {worst['train']}, which reaches {counted(worst['trains_reached'], 'train')}."
    )
    if len(fragility.buffers):
        best, *others = fragility.buffers.to_dict("records")
        equal = ", though it is not the only such place" if others and others[0]["saved_s"] == best["saved_s"] else ""
        sentence += f" A minute of buffer helps most on the run from {best['from']} to {best['station']}{equal}."
    return sentence


def parts(fragility: Fragility) -> list[Part]:
    trains = fragility.trains
    who = (
        "Each train" if len(trains) == fragility.planned_trains else f"Each of {len(trains):,} trains, an even sample,"
    )
    method = f"{who} leaves its first station {_minutes(fragility.late_s)} late in turn, on a day with no other delay."
    caption = (
        "A dot for each late train, at its planned departure. The line has settled when the last late train, this one "
        "included, is on time again or has arrived."
    )
    items: list[Item] = [
        " ".join(filter(None, [method, _reach(fragility), _hours(fragility), _settling(fragility)])),
        Figure("fragility", propagation.by_departure(trains), caption),
    ]
    spreading = trains[trains["trains_reached"] > 0]
    if spreading.empty:
        return [Part("Which trains and hours are fragile", [*items, "No buffer is needed against such a delay."])]
    columns: Columns = {
        "train": "Late train",
        "origin": "From",
        "leaves": "Due to leave",
        "trains_reached": "Trains reached",
        "passed_on_min": ("Passed on (min)", ".1f"),
        "arrival_delay_min": ("Arrives late (min)", ".1f"),
        "settles_min": ("Settles after (min)", ".0f"),
    }
    in_minutes = {f"{name}_min": spreading[f"{name}_s"] / 60 for name in ("passed_on", "arrival_delay", "settles")}
    shown = spreading.assign(leaves=spreading["departure"].str[:-3], **in_minutes)
    note = "Passed on is the most that each other train is made late, added up. fragility.csv has every train."
    items.append(Grid(shown.head(_TRAINS_SHOWN), columns, note))
    return [
        Part("Which trains and hours are fragile", items),
        Part("Where a minute of buffer helps most", _buffers(fragility)),
    ]


def _minutes(seconds: float) -> str:
    return f"{seconds / 60:.0f} min"


def _reach(fragility: Fragility) -> str:
    reached = fragility.trains["trains_reached"]
    if not reached.any():
        return "None of them delays another train."
    spreading = reached[reached > 0]
    some = f"{len(spreading):,} of them {'delays' if len(spreading) == 1 else 'delay'}"
    if spreading.max() == 1:
        return f"{some} one other train, and none more."
    return f"{some} other trains: {spreading.mean():.1f} on average, and at most {spreading.max()}."


def _hours(fragility: Fragility) -> str:
    hours = fragility.hours[fragility.hours["passed_on_s"] > 0].nlargest(_HOURS_NAMED, "passed_on_s")
    named = [f"{row['hour']:02d}:00 ({duration(row['passed_on_s'])})" for row in hours.to_dict("records")]
    if not named:
        return ""
    return (
        f"A late train passes on most, on average, in the {'hours' if len(named) > 1 else 'hour'} from {listed(named)}."
    )


def _settling(fragility: Fragility) -> str:
    settles_s = fragility.trains["settles_s"]
    return f"The line typically settles after {_minutes(settles_s.median())}, and at worst {_minutes(settles_s.max())}."


def _buffers(fragility: Fragility) -> list[Item]:
    buffers = fragility.buffers
    if buffers.empty:
        return ["At no place that was tried does a minute of buffer reduce the delay that is passed on."]
    method = (
        "The late starts were run again with one more minute for late trains to win back on one run, and the rest of "
        f"the plan as it is. Without it they pass on {duration(fragility.trains['passed_on_s'].sum())} in all."
    )
    columns: Columns = {
        "from": "On the run from",
        "station": "to",
        "saved_min": ("Less passed on (min)", ".1f"),
        "saved_share": ("Share", ".0%"),
        "delays_helped": "Late starts that spread less",
    }
    note = (
        "Each place is measured alone, so the savings need not add up. They are for delays of "
        f"{_minutes(fragility.late_s)}: a shorter or a longer one meets other trains."
    )
    return [method, Grid(buffers.assign(saved_min=buffers["saved_s"] / 60), columns, note)]
