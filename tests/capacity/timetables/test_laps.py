"""A ring whose one canton runs from a loop round to the same loop."""

from capacity import timetable
from networks import Network, Request, Section, Station, Study, TrainType, check


def test_a_train_can_be_overtaken_between_two_laps():
    """A lap takes 9 minutes, and 1 more until the next train may enter. Each train must be able to go when it asks."""
    stations = [Station("Loop", tracks=2), Station("North"), Station("South")]
    steps = [("Loop", "North"), ("North", "South"), ("South", "Loop")]
    network = Network(stations, [Section(*step, length_km=3, speed_kmh=60) for step in steps])
    lap = ("North", "South", "Loop")
    requests = (
        Request("Twice", TrainType(), "Loop", "Loop", 0, latest_s=0, via=(*lap, *lap[:2])),
        Request("Between", TrainType(), "Loop", "Loop", 600, latest_s=600, via=lap[:2]),
    )
    result = timetable(Study(network, requests=requests).with_settings("operation", separation_s=60))
    assert {train.name: train.arrivals_s[-1] for train in result.trains} == {"Twice": 1740, "Between": 1140}
    assert check(result.as_study()).conflicts.empty
