"""Importing a made-up national feed of over 300 MB unpacked, of which 10,000 trains run on the day."""

import json
import tempfile
import zipfile
from pathlib import Path

from measure import railsim, row

LINES, STOPS, TRAINS_A_LINE, BUS_TRIPS = 100, 20, 100, 290_000


def write_feed(path: Path) -> int:
    trips = [(f"rail{line}", f"train-{line}-{n}", line, n) for line in range(LINES) for n in range(TRAINS_A_LINE)]
    trips += [("bus", f"national-bus-trip-{n}", n % LINES, n % 100) for n in range(BUS_TRIPS)]
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as feed:
        feed.writestr("calendar_dates.txt", "service_id,date,exception_type\nd,20260310,1\n")
        feed.writestr(
            "routes.txt", "route_id,route_type\nbus,3\n" + "".join(f"rail{line},2\n" for line in range(LINES))
        )
        stops = (
            f"{line}-{n},Stop {line}-{n},{40 + n * 0.04},{line * 0.1}\n" for line in range(LINES) for n in range(STOPS)
        )
        feed.writestr("stops.txt", "stop_id,stop_name,stop_lat,stop_lon\n" + "".join(stops))
        feed.writestr(
            "trips.txt", "route_id,service_id,trip_id\n" + "".join(f"{route},d,{trip}\n" for route, trip, *_ in trips)
        )
        with feed.open("stop_times.txt", "w") as times:
            times.write(b"trip_id,arrival_time,departure_time,stop_id,stop_sequence\n")
            for _, trip, line, n in trips:
                for k, stop in enumerate(range(STOPS)[:: 1 if n % 2 else -1]):
                    time = "{:02d}:{:02d}:00".format(*divmod(300 + 10 * n + 4 * k, 60))
                    times.write(f"{trip},{time},{time},{line}-{stop},{k}\n".encode())
        return sum(member.file_size for member in feed.infolist())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        size = write_feed(Path(folder) / "feed.zip")
        seconds, megabytes, summary = railsim("import", "gtfs", Path(folder) / "feed.zip", "--date", "2026-03-10")
        row(f"{size / 1e6:.0f} MB", f"{json.loads(summary)['trains']} trains", seconds, megabytes)
