"""A ring whose one canton runs from a loop round to the same loop."""

from capacity.solvers import cpsat
from capacity.solvers.budget import Budget
from capacity.solvers.program import Time
from capacity.timetables.model.formulation import Formulation
from capacity.timetables.model.jobs import jobs_of
from networks import Network, Request, Section, Station, Study, TrainType
from networks.occupancy.board import Board


def test_a_train_can_be_overtaken_between_two_laps():
    """A lap takes 9 minutes, and 1 more until the next train may enter. The program must allow three laps in a row."""
    stations = [Station("Loop", tracks=2), Station("North"), Station("South")]
    steps = [("Loop", "North"), ("North", "South"), ("South", "Loop")]
    network = Network(stations, [Section(*step, length_km=3, speed_kmh=60) for step in steps])
    lap = ("North", "South", "Loop")
    requests = (
        Request("Twice", TrainType(), "Loop", "Loop", 0, via=(*lap, *lap[:2])),
        Request("Between", TrainType(), "Loop", "Loop", 600, via=lap[:2]),
    )
    study = Study(network, requests=requests).with_settings("operation", separation_s=60)
    model = Formulation(Board(study.occupancy), dict.fromkeys(jobs_of(study, requests), 9000)).choose_order()
    for job, path in model.paths.items():
        model.program.precede(path.times[0], Time(0, job.opens_s))
        model.program.precede(path.times[-1], Time(0, {"Twice": 1740, "Between": 1140}[job.name]))
    plan = model.plan(cpsat.solve(model.program, Budget.of_work(1)).values)
    assert {job.name: train.arrivals_s[-1] for job, train in plan.items()} == {"Twice": 1740, "Between": 1140}
