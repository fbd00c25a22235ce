"""A generated network of 12 lines and 200 stations, with demand between every pair."""

import json
import tempfile
import time
from itertools import pairwise
from pathlib import Path
from random import Random

from measure import railsim, row

from capacity.urban.assignment import assign
from networks import Line, Network, Section, Station, Study, write_study

LINES, STATIONS = 12, 200


def generated() -> Study:
    """Twelve trunks of four stations in a ring. Each line runs over three of them, so each is shared by three lines."""
    rng = Random(0)
    outer = [f"O{n}" for n in range(STATIONS - 3 * LINES)]
    lines = []
    for line in range(LINES):
        trunk = [f"T{(3 * line + n) % (3 * LINES)}" for n in range(10)]
        own = outer[line::LINES]
        lines.append(Line(str(line + 1), (*own[:7], *trunk, *own[7:])[:: 1 if line % 2 else -1], 16, 1200))
    steps = {frozenset(step): step for line in lines for step in pairwise(line.stations)}
    sections = [Section(a, b, round(rng.uniform(0.5, 1.2), 2), 2, 70, headway_s=60) for a, b in steps.values()]
    names = list(dict.fromkeys(name for line in lines for name in line.stations))
    demand = {(a, b): float(rng.randint(1, 3)) for a in names for b in names if a != b}
    return Study(Network(map(Station, names), sections), lines=tuple(lines), demand=demand)


if __name__ == "__main__":
    study, start = generated(), time.perf_counter()
    assign(study)
    row("Assignment", len(study.network.stations), len(study.demand), time.perf_counter() - start)
    with tempfile.TemporaryDirectory() as folder:
        seconds, megabytes, output = railsim("coordinate", write_study(study, Path(folder) / "study"))
        row(
            "coordinate",
            *(json.loads(output)[key] for key in ("status", "safety_s", "bound", "fleet")),
            seconds,
            megabytes,
        )
