"""How long an audit takes, the first one after an install too, and how long headroom takes after an edit.

`python benchmarks/audit_speed.py [STUDY]...` audits these studies, or else Bogotá and generated lines.
With `--beside FOLDER`, another checkout of railsim takes turns with this one on the same studies.
"""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from measure import Measured, process, row

from capacity import practical_capacity
from capacity.line.what_if import scaling
from networks import Network, Request, Section, Station, Study, TrainType, read_study, write_study
from networks.clock import HOUR_S
from railsim import dispatch

HERE = Path(__file__).resolve().parent.parent
STOPPING = TrainType("stopping", max_speed_kmh=120, length_m=80, accel_ms2=0.6, brake_ms2=0.6)
EXPRESS = TrainType("express", max_speed_kmh=160, length_m=200, accel_ms2=0.5, brake_ms2=0.5)


def single_line(stations: int) -> Study:
    """A loop every 6 to 12 km, and a train an hour each way."""
    names = [f"S{n}" for n in range(stations)]
    sections = [Section(a, b, 6 + n * 5 % 7, speed_kmh=90) for n, (a, b) in enumerate(pairwise(names))]
    ends = (names[0], names[-1])
    requests = [Request(f"T{n}", TrainType(), ends[n % 2], ends[1 - n % 2], n * HOUR_S // 2) for n in range(40)]
    return _timetabled(Study(Network([Station(name, tracks=2) for name in names], sections), requests=tuple(requests)))


def double_line(stations: int) -> Study:
    """Stations 4 to 6 km apart, every fourth with four tracks, and an hourly stopping train and express each way."""
    names = [f"S{n}" for n in range(stations)]
    network = Network(
        [Station(name, tracks=2 if n % 4 else 4, min_dwell_s=30) for n, name in enumerate(names)],
        [Section(a, b, 4 + n % 3, tracks=2, speed_kmh=140, headway_s=180) for n, (a, b) in enumerate(pairwise(names))],
    )
    requests = [
        Request(f"{kind.name} {way[0]} {hour}", kind, way[0], way[-1], hour * HOUR_S + after_s, stops=tuple(stops))
        for way in (names, names[::-1])
        for kind, after_s, stops in ((EXPRESS, 0, way[8:-1:8]), (STOPPING, 600, way[1:-1]))
        for hour in range(6, 22)
    ]
    return _timetabled(Study(network, (STOPPING, EXPRESS), requests=tuple(requests)), "priority")


def _timetabled(study: Study, policy: str = "first-come") -> Study:
    trains = [replace(train, record=None) for train in dispatch(study, policy).trains]
    return replace(study, trains=tuple(trains), requests=())


def generated(folder: Path) -> Iterator[Path]:
    for stations in (30, 300):
        for line in (single_line, double_line):
            yield write_study(line(stations), folder / f"{line.__name__}_{stations}")


def audit(checkout: Path, study: object, cache: Path) -> Measured:
    os.environ |= {"PYTHONPATH": str(checkout), "RAILSIM_CACHE": str(cache)}
    with tempfile.TemporaryDirectory() as out:
        return process(sys.executable, "-P", "-m", "reports", "audit", study, "--out", f"{out}/out", "--json")


def audits(studies: list[object], checkouts: list[Path], scratch: Path) -> None:
    """Each checkout's first audit starts with an empty cache, and fills it for the others."""
    row("Study", *(f"{checkout.name}: {unit}" for checkout in checkouts for unit in ("seconds", "MB")))
    for name, study in (("The first, of bogota-belencito", "bogota-belencito"), *zip(studies, studies, strict=True)):
        runs = [audit(checkout, study, scratch / f"cache-{number}") for number, checkout in enumerate(checkouts)]
        row(Path(str(name)).name, *(figure for run in runs for figure in (run.seconds, run.megabytes)))


def after_an_edit(studies: list[object]) -> None:
    """The separation and headways are cut by a tenth. The kernels are loaded, as in a notebook that is in use."""
    row("Study", "Cold, seconds", "From the earlier result", "Ratio", "With each limit read", "Growths")
    for name in studies:
        study = read_study(str(name))
        earlier = practical_capacity(study, jobs=1)
        times = [time.perf_counter()]
        warm = practical_capacity(scaling.spaced(study, 0.9), jobs=1, start=earlier).headroom
        times.append(time.perf_counter())
        warm.summary()
        times.append(time.perf_counter())
        cold = practical_capacity(scaling.spaced(study, 0.9), jobs=1).headroom
        times.append(time.perf_counter())
        warm_s, limits_s, cold_s = (end - start for start, end in pairwise(times))
        row(Path(str(name)).name, cold_s, warm_s, warm_s / cold_s, warm_s + limits_s, f"{cold.growth}, {warm.growth}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("studies", nargs="*")
    parser.add_argument("--beside", type=Path, action="append", default=[])
    parser.add_argument("--only", choices=["audits", "edits"])
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        chosen = asked.studies or ["bogota-belencito", *generated(Path(folder))]
        if asked.only != "edits":
            audits(chosen, [HERE, *asked.beside], Path(folder))
        if asked.only != "audits":
            after_an_edit(chosen)
