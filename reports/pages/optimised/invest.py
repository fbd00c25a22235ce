"""The report of `railsim invest`."""

import math

import pandas as pd

from capacity.investment.investing import Investment
from capacity.investment.station_works import unused_loop_costs
from networks.errors import some
from networks.files.writer import write_study
from networks.model.network import Network, span
from reports.charts.capacity import options
from reports.charts.diagram import by_type, diagrams, routes
from reports.charts.line import strips
from reports.document import Columns, Figure, Grid, Item, Part, Report
from reports.parts import optimised
from reports.parts.proof import none_found, partly_proved, proof
from reports.parts.running_costs import running_costs
from reports.words import counted

_TITLE = "What to build"
_SETTINGS = (*optimised.SETTINGS, "delays", "invest", "costs")
_MOST_DRAWN = 12


def report(result: Investment) -> Report:
    study = result.study
    if not result.timetables:
        goal = result.goal or "the requests' own limits"
        verdict = [
            f"No layout meets {goal}. Loosen it, or give more works a cost."
            if result.status == "infeasible"
            else none_found(f"layout for {goal}")
        ]
        return Report(
            "invest",
            _TITLE,
            study,
            verdict,
            result.summary(),
            {"options": pd.DataFrame(columns=["option", "cost", "max_relative_time"])},
            [],
            settings=_SETTINGS,
            seed=result.seed,
            exit_code=optimised.NO_SOLUTION,
            warnings=_unused(study.network),
        )
    chosen, row = result.timetables[-1], result.options.iloc[-1]
    tables = {"options": result.options, "timetable": chosen.timetable} | (
        {"running_costs": result.running_costs} if len(result.running_costs) else {}
    )
    headline = [
        (f"{row['cost']:,.2f}", "construction cost"),
        (f"{row['max_relative_time']:.3f}", "largest relative time"),
        (str(len(result.doubled)), "sections doubled"),
        (str(len(result.station_works)), "works at stations"),
        (result.status, "status"),
    ]
    drawn = [
        figure
        for number, planned in list(enumerate(result.timetables, 1))[-_MOST_DRAWN:]
        for figure in diagrams(
            f"option-{number}",
            planned.study.network,
            by_type(planned.as_study().trains),
            f"Option {number}.",
            closures=study.closures,
        )
    ]
    yearly = running_costs(
        result.running_costs,
        {"option": "Option", "traffic": "Traffic", "trains": "Trains"},
        "The timetable for more traffic is not tuned for speed, so a saving from running slower is rough there.",
    )
    parts = [_options(result), *yearly, Part("Timetables", drawn)]
    return Report(
        "invest",
        _TITLE,
        study,
        _verdict(result),
        result.summary(),
        tables,
        parts,
        headline,
        _SETTINGS,
        _assumed(study.network),
        result.seed,
        warnings=[*optimised.warnings(chosen), *_unused(study.network)],
        attachments={"study": lambda path: write_study(chosen.study, path)},
    )


def _unused(network: Network) -> list[str]:
    if halts := unused_loop_costs(network):
        return [
            f"the loop_cost at {some(halts)} was not used: no track can be added at a halt without signals on a line "
            "of more than two tracks. Write signals = yes there."
        ]
    return []


def _assumed(network: Network) -> list[str]:
    assumed = ["A station at the end of new double track has two tracks, at no further cost."]
    if any(station.loop_cost is not None for station in network.stations.values()):
        assumed.append(
            "A station's loop_cost buys one more track, or length for its longest train. Both cost twice that."
        )
    if any(station.platforms for station in network.stations.values()):
        assumed.append("A new platform has the length, connections and routes of the station's last.")
    if not all(station.signals for station in network.stations.values()):
        assumed.append("A halt that gains a track gains signals too.")
    if any(section.tracks > 2 and section.cost_double for section in network.sections):
        assumed.append("Each track beyond two costs half of cost_double.")
    return assumed


def _works(result: Investment) -> list[str]:
    """What the chosen layout does, a phrase for each kind of work."""
    loops = [work.station for work in result.station_works if work.work == "loop" and not work.length_m]
    others = [str(work) for work in result.station_works if work.work != "loop" or work.length_m]
    phrases = []
    if result.doubled:
        phrases.append(f"doubles {some([span(*ends) for ends in result.doubled])}")
    if loops:
        phrases.append(f"opens {counted(len(loops), 'loop')}, at {some(loops, 12)}")
    if others:
        phrases.append(f"builds {some(others, 12)}")
    return phrases


def _verdict(result: Investment) -> list[str]:
    first, row = result.options.iloc[0], result.options.iloc[-1]
    works = _works(result)
    what = (
        f"{' and '.join(works) or 'builds nothing new'}: it costs {row['cost']:,.2f} and gives a largest relative "
        f"time of {row['max_relative_time']:.3f}."
    )
    opening = f"The best layout {'' if result.status == 'optimal' else 'found '}for {result.goal} {what}"
    if not result.goal:
        opening = (
            f"The front has {counted(len(result.options), 'layout')}, from {first['max_relative_time']:.3f} at a "
            f"cost of {first['cost']:,.2f}. The best {what}"
        )
    shifted, busier = (
        f"reaches {row[c]:.3f}" if math.isfinite(row[c]) else "has no timetable"
        for c in ("shifted_relative_time", "more_traffic_relative_time")
    )
    tests = result.study.settings.invest
    return [
        opening,
        *optimised.on_the_clock_face(result.study),
        _proof(result),
        f"With departures shifted by up to {tests.shift_s / 60:g} minutes it {shifted}, and with "
        f"{row['more_traffic_trains']} trains for {len(result.study.requests)} it {busier}. Those searches are "
        "brief, so the layout may do better.",
    ]


def _proof(result: Investment) -> str:
    if result.status != "optimal" and result.bound == result.options["cost"].iloc[-1]:
        return partly_proved("The cost is", "the best timetable for this layout")
    return proof(result.status, f"no layout costs less than {result.bound:,.2f}" if result.bound else "")


def _options(result: Investment) -> Part:
    today, table = result.study.network, result.options.replace(math.inf, math.nan)
    layouts = {
        f"{n}: {cost:,.2f}": planned.study.network
        for n, (cost, planned) in enumerate(zip(table["cost"], result.timetables, strict=True), 1)
    }
    columns: Columns = {
        "option": "Option",
        "cost": ("Cost", ",.2f"),
        "works": "Doubled, and built at stations",
        "max_relative_time": ("Largest relative time", ".3f"),
        "shifted_relative_time": ("Departures shifted", ".3f"),
        "more_traffic_relative_time": ("More traffic", ".3f"),
        "delay_s": ("Mean delay (s)", ".0f"),
        "delay_low_s": ("95% from", ".0f"),
        "delay_high_s": ("to", ".0f"),
    }
    works = [
        f"{doubled}|{loops}".strip("|").replace("|", ", ") or "nothing"
        for doubled, loops in zip(table["doubled"], table["station_works"], strict=True)
    ]
    items: list[Item] = (
        [
            Figure(
                "front",
                options.front(result.options),
                "Each step is the cheapest layout that is better for the trains as requested.",
            )
        ]
        if len(table) > 1
        else []
    )
    for n, path in enumerate(routes(today, result.timetables[-1].trains), 1):
        items.append(
            Figure(f"layouts-{n}", strips(layouts, path, today), f"{span(path[0], path[-1])}, with each option's cost.")
        )
    caption = (
        "A layout fitted to one exact timetable shows it here. Shifted is the worst of three draws. Both tests are "
        "achievable figures, not proved optima; a dash means that no timetable was found."
    )
    return Part("Layouts", [*items, Grid(table.assign(works=works), columns, caption, [len(table) - 1])])
