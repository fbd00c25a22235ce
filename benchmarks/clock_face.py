"""A day of clock-face services on made-up lines of 20 stations.

python benchmarks/clock_face.py
"""

import tempfile
import time
from itertools import pairwise
from pathlib import Path
from random import Random

from measure import row

from capacity import timetable
from networks import check, read_study

STATIONS = 20
HOURS = 17
LIMIT_S = 30
# Each service's type, how many stations it is from one stop to the next, and the minutes between its trains.
SERVICES = {
    "local": ("regional", 1, 30),
    "express": ("express", 10, 60),
    "goods": ("freight", STATIONS, 60),
    "semi-fast": ("regional", 3, 30),
}
# The line's tracks, how many of the services it has, and its seed.
CASES = ((1, 2, 1), (1, 3, 2), (2, 4, 3))
TYPES = (
    "type,max_speed_kmh,accel_ms2,brake_ms2,length_m",
    "regional,120,0.6,0.6,80",
    "express,120,0.5,0.6,200",
    "freight,80,0.15,0.3,500",
)


def write_line(folder: Path, tracks: int, services: int, seed: int) -> Path:
    rng = Random(seed)
    names = [f"S{number:02d}" for number in range(STATIONS)]
    stations = ["station,tracks,min_dwell_s"]
    for number, name in enumerate(names):
        is_large = number == 0 or number % 5 == 4
        stations.append(f"{name},{4 if is_large else 2},45")
    sections = ["from,to,length_km,tracks,speed_kmh,blocks"]
    sections += [f"{a},{b},{rng.randint(3, 7)},{tracks},{rng.choice([100, 120])},{tracks}" for a, b in pairwise(names)]
    requests = ["train,type,from,to,earliest,stops,count,every_min"]
    for way, path in (("up", names), ("down", names[::-1])):
        for name, (kind, apart, every_min) in list(SERVICES.items())[:services]:
            run = f"{path[0]},{path[-1]},06:{rng.randrange(30):02d},{'|'.join(path[apart:-1:apart])}"
            requests.append(f"{way} {name},{kind},{run},{HOURS * 60 // every_min},{every_min}")
    files = {
        "stations.csv": stations,
        "sections.csv": sections,
        "requests.csv": requests,
        "train_types.csv": list(TYPES),
        "study.toml": ["[timetable]", "clock_face = true"],
    }
    folder.mkdir()
    for name, rows in files.items():
        (folder / name).write_text("\n".join(rows) + "\n")
    return folder


if __name__ == "__main__":
    row("Tracks", "Services each way", "Trains", "Stages proved", "Largest", "Bound", "Processor s")
    with tempfile.TemporaryDirectory() as scratch:
        for tracks, services, seed in CASES:
            study = read_study(write_line(Path(scratch, str(seed)), tracks, services, seed))
            start = time.process_time()
            result = timetable(study, time_limit_s=LIMIT_S)
            seconds = round(time.process_time() - start)
            assert check(result.as_study()).conflicts.empty
            figures = (f"{result.max_relative_time:.3f}", f"{result.bound:.3f}")
            row(tracks, services, len(result.trains), result.stages_proved, *figures, seconds)
