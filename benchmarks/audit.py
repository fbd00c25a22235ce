"""What a sensitivity study and a replication cost, how dispatching scales, and what moving block costs an audit.

With `--moving-block` it runs only that part.
"""

import sys
import tempfile
import time
import tracemalloc
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from measure import process, railsim, row

from capacity import audit, timetable
from networks import Network, Request, Section, Station, Study, TrainType, read_study, write_study
from networks.model.settings.delays import Delays
from railsim import dispatch, replay

# The seconds for each replication, from the difference between a short run and a long one.
_PER_REPLICATION = """
import sys, time
from networks import read_study
from railsim import replay
study, few, many = read_study(sys.argv[1]), 2, int(sys.argv[2])
times = []
for count in (few, few, many):
    start = time.process_time()
    replay(study, replications=count, jobs=1)
    times.append(time.process_time() - start)
print((times[2] - times[1]) / (many - few))
"""

_BLOCK_KM = 2


def timed(*arguments: object) -> None:
    measured = railsim(*arguments)
    row(" ".join(map(str, arguments)), measured.seconds, measured.megabytes)


def long_single_track(folder: Path) -> None:
    planned = timetable(read_study("long-single-track"), time_limit_s=5).as_study()
    settings = planned.settings.model_copy(update={"delays": Delays(), "assumed": ()})
    study = write_study(replace(planned, settings=settings), folder / "long")
    seconds = float(process(sys.executable, "-c", _PER_REPLICATION, study, 1000).output)
    row("A replication of long-single-track under the default delays, ms", 1000 * seconds)


def line(stations: int, trains: int) -> Study:
    """Single track with a loop every 6 to 12 km, at about 60 % of its capacity."""
    names = [f"S{n}" for n in range(stations)]
    sections = [Section(a, b, 6 + n * 5 % 7, speed_kmh=90) for n, (a, b) in enumerate(pairwise(names))]
    ends = (names[0], names[-1])
    requests = [Request(f"T{n}", TrainType(), ends[n % 2], ends[1 - n % 2], n * 900) for n in range(trains)]
    study = Study(Network([Station(name, tracks=2) for name in names], sections), requests=tuple(requests))
    return replace(study, trains=dispatch(study).trains, requests=())


def cost_of(study: Study, replications: int) -> tuple[float, float]:
    """Seconds, and the peak of Python's allocations in MB."""
    start = time.process_time()
    replay(study, replications=replications, jobs=1)
    seconds = time.process_time() - start
    tracemalloc.start()
    replay(study, replications=replications, jobs=1)
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return seconds, megabytes


def scaling() -> None:
    row("Stations", "Trains", "Replications", "Seconds", "MB", "Time ratio")
    replay(line(3, 4), replications=1)
    sizes = ((10, 50, 300), (10, 500, 300), (100, 50, 300), (10, 50, 3000))
    costs = [cost_of(line(stations, trains), replications) for stations, trains, replications in sizes]
    for size, (seconds, megabytes) in zip(sizes, costs, strict=True):
        row(*size, seconds, megabytes, seconds / costs[0][0])


def with_blocks(study: Study) -> Study:
    """Equal blocks on each section that lists no signals, also in place of a headway, which would override a system."""
    sections = [
        replace(section, headway_s=None, blocks=max(int(section.length_km / _BLOCK_KM), 1))
        for section in study.network.sections
        if not section.signals_km
    ]
    return replace(study, network=study.network.changed(sections=sections))


def audit_s(study: Study, system: str) -> float:
    signalled = study.with_settings("signalling", system=system, overlap_m=200, sighting_s=10)
    start = time.process_time()
    audit(signalled, jobs=1)
    return time.process_time() - start


def moving_block() -> None:
    """CPU seconds on one core, after an audit that loads the kernels."""
    audit(read_study("starter"), replications=2, jobs=1)
    row("Study", "3-aspect", "etcs-2", "moving-block", "Over the quicker of the two")
    studies = {name: with_blocks(read_study(name)) for name in ("starter", "mixed-traffic")}
    studies["starter, with no block signals"] = read_study("starter")
    for name, study in studies.items():
        *fixed_s, moving_s = (audit_s(study, system) for system in ("3-aspect", "etcs-2", "moving-block"))
        row(name, *fixed_s, moving_s, moving_s / min(fixed_s))


def commands() -> None:
    row("railsim --help", process(sys.executable, "-m", "reports", "--help").seconds)
    railsim("simulate", "starter", "--replications", 2)  # compiles the kernels
    row("Command", "Seconds", "MB")
    timed("sensitivity", "bogota-belencito")
    with tempfile.TemporaryDirectory() as scratch:
        long_single_track(Path(scratch))


if __name__ == "__main__":
    if "--moving-block" not in sys.argv:
        commands()
        scaling()
    moving_block()
