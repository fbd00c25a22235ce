"""Investment against reference optima and brute force, scenarios, and comparisons."""

import json
from dataclasses import replace
from itertools import combinations, pairwise

import pandas as pd
import pytest
from hypothesis import given, settings

from capacity import compare, invest, timetable
from capacity.investment.cost_bound import CostBound
from capacity.investment.layout_search import STEP, LayoutSearch
from capacity.investment.layouts import Works, construction_cost
from capacity.solvers.budget import Budget
from capacity.timetables.model.jobs import jobs_of
from capacity.timetables.search.best_timetable import TimetableSearch
from networks import Network, Section, Station, Study, StudyError, TrainType, check, read_study
from networks.conflicts import find_conflicts
from reports.pages.compare import report
from reports.pages.optimised import invest as invest_page
from tests import generators
from tests.capacity.line.by_hand import CALM, SINGLE
from tests.generators import randoms
from tests.helpers import ROOT, write_study

EXAMPLES = ROOT / "examples"
CROSSING = {
    "stations": "station,km,tracks,loop_cost / A,0,2, / B,10,1,3 / C,20,2,",
    "sections": "from,to,speed_kmh,cost_single,cost_double / A,B,60,0,1 / B,C,60,0,2",
    "requests": "train,from,to,earliest / Up,A,C,8:00 / Down,C,A,8:02",
}


@pytest.mark.parametrize(
    ("option", "cost"), [("I", 3328.81), ("II", 2656.58), ("III", 2264.45), ("IV", 2156.13), ("V", 2068.37)]
)
@pytest.mark.parametrize("trains", [9, 15, 20])
def test_the_published_options(option, cost, trains):
    study = read_study(EXAMPLES / f"palencia/{option}-{trains}")
    assert (construction_cost(study.network), len(study.requests)) == (pytest.approx(cost, abs=0.005), 2 * trains)


@pytest.mark.parametrize(("cap", "cost", "doubled"), [(1.0, 2204.55, ["P1", "P8"]), (1.08, 2102.53, ["P1"])])
def test_reference_optima(cap, cost, doubled):
    search = LayoutSearch(Works.of(read_study("palencia-santander")))
    layout = search.cheapest(cap, Budget.of_seconds(600))
    assert (search.is_proved, layout.cost, [work.start for work in layout.works]) == (
        True,
        pytest.approx(cost, abs=0.005),
        doubled,
    )


@given(rng=randoms)
@settings(max_examples=8)
def test_the_front_and_a_budget_agree_with_brute_force(rng):
    signals = rng.choice([{}, {}, {"headway_s": 120}, {"blocks": 2}])
    sections = [
        Section(a, b, rng.randint(3, 12), speed_kmh=60, cost_single=0, cost_double=rng.randint(1, 9), **signals)
        for a, b in pairwise("ABCD")
    ]
    stations = [
        Station(name, tracks=rng.choice([None, 1, 2]), loop_cost=rng.randint(1, 20) if name in "BC" else None)
        for name in "ABCD"
    ]
    kind = rng.choice([TrainType(), TrainType(length_m=300, accel_ms2=0.5, brake_ms2=0.5)])
    assert_agrees_with_brute_force(
        rng, generators.with_requests(rng, Study(Network(stations, sections), (kind,)), 4, 900)
    )


def assert_agrees_with_brute_force(rng, study):
    """The front, the bound on cost and the best for a budget, against a timetable for every set of works."""
    works = Works.of(study)
    every = []
    for chosen in (some for size in range(len(works.prices) + 1) for some in combinations(works.prices, size)):
        built = works.built(chosen)
        search = TimetableSearch(built, jobs_of(built, built.requests))
        assert search.run(Budget.of_seconds(60), last_stage=1) == "optimal"
        every.append((works.cost(chosen), search.bound))
    expected = []
    for cost, weighted_time in sorted(every):
        expected += [(cost, weighted_time)] if not expected or weighted_time < expected[-1][1] - STEP else []
    front = LayoutSearch(works).front(Budget.of_seconds(600))
    assert [value for layout in front for value in (layout.cost, layout.weighted_time)] == pytest.approx(
        [v for pair in expected for v in pair], abs=1e-5
    )
    assert all(find_conflicts(works.built(layout.works), layout.plan.values()) == [] for layout in front)
    for cost, weighted_time in expected:
        bound = CostBound(LayoutSearch(works)._drafts(weighted_time + 1e-5).program)
        bound.rise(Budget.of_seconds(600), lambda _: None)
        assert works.least_cost(bound.least) <= cost
    budget = rng.choice(every)[0]
    assert LayoutSearch(works).best(budget, Budget.of_seconds(600)).weighted_time == pytest.approx(
        min(s for c, s in every if c <= budget), abs=1e-5
    )


def test_a_line_too_hard_for_proofs_still_gets_a_front_and_an_answer_for_a_budget(study, monkeypatch):
    run = TimetableSearch.run
    monkeypatch.setattr(
        TimetableSearch, "run", lambda *given, **named: run(*given, **named).replace("optimal", "feasible")
    )
    works = Works.of(study(**CROSSING))
    # Nothing: Down waits 19 min of its 20. A loop: Up waits 3 min at B. Double B – C: nobody waits.
    front = LayoutSearch(works).front(Budget.of_seconds(600))
    assert [(layout.cost, layout.weighted_time) for layout in front] == [(0, 1.95), (3, 1.15), (20, 1)]
    search = LayoutSearch(works)
    best = search.best(5, Budget.of_seconds(600))
    assert (best.cost, best.weighted_time, search.is_proved) == (3, 1.15, False)
    result = invest(works.study, max_relative_time=1.2, replications=2, jobs=1)
    assert (result.status, result.bound) == ("feasible", 3)
    assert invest_page.report(result).verdict[1].startswith("The cost is proved optimal.")


def test_the_command_writes_a_study_that_keeps_the_promise(railsim, folder, tmp_path, browser):
    path = folder(toml="[costs] / maintenance_per_track_km = 2 / per_train_km = 0.5 / days_per_year = 100", **CROSSING)
    code, out, _ = railsim("invest", path, "--out", "out", "--json", "--jobs", "1")
    options = pd.read_csv(tmp_path / "out/options.csv")
    # Nothing: Down waits 19 min of its 20. A loop: Up waits 3 min at B. Double B – C: nobody waits.
    assert (code, options["cost"].tolist(), options["max_relative_time"].tolist()) == (0, [0, 3, 20], [1.95, 1.15, 1])
    assert json.loads(out)["doubled"] == [{"from": "B", "to": "C"}]
    built = timetable(read_study(tmp_path / "out/study"))
    assert (built.max_relative_time, len(check(built.as_study()).conflicts)) == (1, 0)
    costs = pd.read_csv(tmp_path / "out/running_costs.csv").query("option == 3 and traffic == 'today'")
    assert costs[["maintenance", "operator"]].to_numpy().tolist() == [[2 * 30, 0.5 * 40 * 100]]
    assert "proved optimal" in browser(tmp_path / "out/report.html").inner_text(".verdict")
    assert railsim("invest", path, "--max-relative-time", "0.9")[0] == 3


def test_missing_costs_are_an_error(study):
    with pytest.raises(StudyError, match="loop_cost"):
        invest(read_study("bogota-belencito"))
    with pytest.raises(StudyError, match='"cost_double": is missing for B – C'):
        invest(study(**CROSSING | {"sections": CROSSING["sections"].removesuffix("2")}))


def test_a_scenario_gives_only_what_changes(folder, tmp_path):
    base = read_study(folder(toml="[operation] / separation_s = 90", **CROSSING))
    changes = {"sections": "from,to,tracks / b,A,2", "requests": "train,earliest,remove / Up,9:00, / Down,,yes"}
    scenario = read_study(
        write_study(tmp_path / "next", 'base = "../study" / [formulas] / aar_factor = 0.9', **changes)
    )
    assert scenario.network.sections == (replace(base.network.sections[0], tracks=2), base.network.sections[1])
    assert scenario.requests == (replace(base.requests[0], earliest_s=9 * 3600),)
    assert (scenario.settings.operation.separation_s, scenario.settings.formulas.aar_factor) == (90, 0.9)
    with pytest.raises(StudyError, match="base study has no such row"):
        read_study(write_study(tmp_path / "next", 'base = "../study"', requests="train,count / Upp,2"))
    with pytest.raises(StudyError, match="leads back"):
        read_study(write_study(tmp_path / "next", 'base = "."'))


def test_a_longer_day_of_trains_is_not_told_as_a_better_line(study):
    """Each runs an hourly train each way on the same track, for 12 hours and for 18. The third sets the unit, a day."""
    short = study(toml=CALM, **SINGLE)
    long = study(toml=CALM, **SINGLE | {"requests": SINGLE["requests"].replace(",12,", ",18,")})
    rare = study(toml=CALM, **SINGLE | {"requests": SINGLE["requests"].replace(",12,60", ",3,330")})
    verdict = report(compare([short, long, rare], replications=2, jobs=1)).verdict
    assert "in a day of another shape (much the same at its busiest)" in verdict[1]


def test_comparisons_are_paired_and_list_what_differs(railsim, folder, tmp_path, browser):
    base = folder(**CROSSING)
    loop = write_study(tmp_path / "loop", 'base = "../study"', stations="station,tracks / B,2")
    result = compare([read_study(base), read_study(base), read_study(loop)], jobs=1)
    assert result.table.loc[1, ["mean_arrival_delay_s_change_low", "mean_arrival_delay_s_change_high"]].tolist() == [
        0,
        0,
    ]
    assert result.table["theoretical"].tolist() == [68, 68, 130]
    assert result.table["cost"].tolist() == [0, 0, 3]
    assert result.differences.to_numpy().tolist() == [["loop", "stations", "B", "tracks", "1", "2"]]
    assert railsim("compare", base, loop, "--out", "out", "--jobs", "1")[0] == 0
    # A train holds the longer canton for 11.5 minutes and not 22, supplement included.
    assert "loop can carry 75 (91% more), costs +3.00" in browser(tmp_path / "out/report.html").inner_text(".verdict")
