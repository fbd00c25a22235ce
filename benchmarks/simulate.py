"""`railsim simulate` beside Eclipse SUMO, on one line with 240 trains a day. Needs the `benchmark` extra."""

import re
import tempfile
from pathlib import Path

import sumo_line
from measure import process, railsim, row

from capacity import saturation, timetable
from networks import read_study

TRAINS = 240


def sumo_trips(folder: Path, column: str) -> list[float]:
    return sorted(map(float, re.findall(rf'id="u\.\d+".*? {column}="([\d.]+)"', (folder / "trips.xml").read_text())))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        folder, study = Path(scratch), Path(scratch) / "study"
        sumo_line.write_study(study, TRAINS)
        planned = timetable(read_study(study))
        planned.timetable.to_csv(study / "timetable.csv", index=False)
        (study / "requests.csv").unlink()
        sumo_line.write_network(folder)
        sumo_s = min(process(*sumo_line.sumo_command(folder, TRAINS, 720)).seconds for _ in range(3))
        row(
            "SUMO, one day",
            sumo_s,
            "journey less its last stop",
            sumo_trips(folder, "duration")[0] - sumo_line.DWELL_S,
            "railsim",
            planned.journeys["minimum_s"][0],
        )
        railsim("simulate", study, "--policy", "order", "--replications", 1)  # compiles the kernels, once for ever
        row("Policy", "Replications", "Seconds, one core", "MB", "Times faster than SUMO", "Seconds, two cores", "Gain")
        for policy, count in (("first-come", 200), ("order", 100_000)):
            one, two = (
                railsim("simulate", study, "--policy", policy, "--replications", count, "--jobs", jobs)
                for jobs in (1, 2)
            )
            assert one.output == two.output
            row(
                policy,
                count,
                one.seconds,
                one.megabytes,
                sumo_s * count / one.seconds,
                two.seconds,
                one.seconds / two.seconds,
            )
        ours = saturation(read_study(study)).simulated
        for platform_m in (0, 160):
            sumo_line.write_network(folder, platform_m)
            process(*sumo_line.sumo_command(folder, 160, 1))
            arrivals = sumo_trips(folder, "arrival")
            theirs = 2 * 86400 * 50 / (arrivals[75] - arrivals[25])
            row(f"Saturated, SUMO with {platform_m} m platform blocks", theirs, "railsim", ours, ours / theirs - 1)
