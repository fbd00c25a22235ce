"""`railsim simulate` beside Eclipse SUMO, on one line with 240 trains a day. Needs the `benchmark` extra."""

import re
import tempfile
from pathlib import Path
from statistics import mean

import sumo_line
from measure import process, railsim, row

from capacity import saturation, timetable
from networks import read_study

TRAINS = 240
RUNS = (("first-come", 200, 5), ("first-come", 2_000, 1), ("order", 100_000, 5), ("order", 1_000_000, 1))


def sumo_trips(folder: Path, column: str) -> list[float]:
    return sorted(map(float, re.findall(rf'id="u\.\d+".*? {column}="([\d.]+)"', (folder / "trips.xml").read_text())))


def race(day: list[object], study: Path, policy: str, count: int, rounds: int) -> None:
    """The programs take turns, so that a machine whose speed drifts favours neither."""
    sumo, runs = [], {1: [], 2: []}
    for _ in range(rounds):
        for jobs, done in runs.items():
            sumo += [process(*day).seconds for _ in range(2)]
            done.append(railsim("simulate", study, "--policy", policy, "--replications", count, "--jobs", jobs))
    assert len({run.output for done in runs.values() for run in done}) == 1
    one_s, two_s = (mean(run.seconds for run in done) for done in runs.values())
    megabytes = max(run.megabytes for run in runs[1])
    row(policy, count, mean(sumo), one_s, megabytes, mean(sumo) * count / one_s, two_s, one_s / two_s)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder, study = Path(scratch), Path(scratch) / "study"
        sumo_line.write_study(study, TRAINS)
        planned = timetable(read_study(study))
        planned.timetable.to_csv(study / "timetable.csv", index=False)
        (study / "requests.csv").unlink()
        sumo_line.write_network(folder)
        day = sumo_line.sumo_command(folder, TRAINS, 720)
        process(*day)
        theirs_s = sumo_trips(folder, "duration")[0] - sumo_line.DWELL_S
        row("A journey less its last stop, SUMO", theirs_s, "railsim", planned.journeys["minimum_s"][0])
        railsim("simulate", study, "--policy", "order", "--replications", 1)  # compiles the kernels, once for ever
        row("Policy", "Replications", "SUMO's day", "One core", "MB", "Times faster", "Two cores", "Gain")
        for policy, count, rounds in RUNS:
            race(day, study, policy, count, rounds)
        ours = saturation(read_study(study)).simulated
        for platform_m in (0, 160):
            sumo_line.write_network(folder, platform_m)
            process(*sumo_line.sumo_command(folder, 160, 1))
            arrivals = sumo_trips(folder, "arrival")
            theirs = 2 * 86400 * 50 / (arrivals[75] - arrivals[25])
            row(f"Saturated, SUMO with {platform_m} m platform blocks", theirs, "railsim", ours, ours / theirs - 1)
