"""Reading 50 MB of made-up running records, with times of day and with timestamps."""

import datetime as dt
import random
import resource
import sys
import tempfile
from pathlib import Path

from measure import process, row

TRAINS, STATIONS, MEGABYTES = 100, 25, 50
HEADER = "date,train,station,planned_arrival,actual_arrival,planned_departure,actual_departure\n"
FORMS = {"Times of day": "%H:%M:%S", "Timestamps": "%Y-%m-%dT%H:%M:%S"}


def calls(day: dt.datetime, train: int, form: str, chance: random.Random) -> list[str]:
    """A train every ten minutes, each way in turn, whose delay wanders."""
    lines = []
    late_s = round(chance.expovariate(1 / 90))
    for visit, station in enumerate(range(STATIONS)[:: 1 if train % 2 else -1]):
        times = []
        for after_s, is_timed in ((0, visit > 0), (60, visit < STATIONS - 1)):
            late_s = max(late_s + chance.randint(-15, 15), 0)
            planned = day + dt.timedelta(seconds=5 * 3600 + 600 * train + 300 * visit + after_s)
            actual = planned + dt.timedelta(seconds=late_s)
            times += [planned.strftime(form), actual.strftime(form)] if is_timed else ["", ""]
        lines.append(f"{day:%Y-%m-%d},{100 + train},S{station:02d},{','.join(times)}\n")
    return lines


def write_records(path: Path, form: str) -> int:
    chance = random.Random(0)
    day, rows = dt.datetime(2025, 1, 1), 0
    with path.open("w", encoding="utf-8") as file:
        file.write(HEADER)
        while file.tell() < MEGABYTES * 1e6:
            for train in range(TRAINS):
                file.writelines(calls(day, train, form, chance))
            day += dt.timedelta(days=1)
            rows += TRAINS * STATIONS
    return rows


def cpu_s() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


if __name__ == "__main__":
    for name, form in FORMS.items():
        with tempfile.TemporaryDirectory() as folder:
            records, study = Path(folder) / "records.csv", Path(folder) / "study"
            label = f"{name}, {write_records(records, form):,} rows"
            commands = {
                "import observed": ("import", "observed", records, "--out", study),
                "calibrate": ("calibrate", records, "--out", Path(folder) / "fitted"),
                "validate": ("validate", study, records, "--out", Path(folder) / "validated"),
            }
            for command, arguments in commands.items():
                before_s = cpu_s()
                megabytes = process(sys.executable, "-m", "reports", *arguments).megabytes
                row(label, command, cpu_s() - before_s, megabytes)
