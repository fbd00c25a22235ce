"""What each command is declared to use, against what it really reads and reacts to; and the warnings that follow."""

import io
import tomllib
from dataclasses import fields, replace
from pathlib import Path
from tempfile import mkdtemp
from textwrap import dedent

import pandas as pd
import pytest
import tomli_w

import capacity
import networks
import railsim
from networks.model import schema
from networks.uses.commands import COMMANDS, EXPORTS, USED_BY, is_used
from networks.uses.inputs import INPUTS
from networks.uses.unused import unused
from reports.cli import app
from reports.parts.printable import printable
from tests.helpers import write_study
from tests.watching import watching

# It states something for every name in the declaration.
TABLES = {
    "stations": """
        station,km,tracks,min_dwell_s,max_dwell_s,elevation_m,loop_cost,lat,lon
        A,20,2,,,100,,50,8
        B,26,2,30,900,110,5,50.05,8
        C,32,2,,,115,,50.1,8""",
    "sections": """
        from,to,tracks,speed_kmh,min_speed_kmh,headway_s,cost_single,cost_double,trains_per_day
        A,B,1,40,10,,1,2,4
        B,C,3,40,10,400,1,2,4""",
    "headways": "from,to,first,second,headway_s / B,C,railcar,railcar,420",
    "profile": "from,to,km,speed_kmh,type / A,B,1,38, / A,B,2,36,railcar",
    "platforms": "station,platform,length_m,reaches / B,1,500, / B,2,500,A|C",
    "station_routes": "station,from,to,zones / B,A,,west / B,,A,west",
    "train_types": """
        type,length_m,brake_ms2,mass_t,min_speed_kmh,min_dwell_s,priority,max_slowing
        railcar,50,0.8,100,10,20,2,
        spare,,,,,,,0.2""",
    "traction": "type,speed_kmh,force_kn / railcar,0,90",
    "run_times": "from,to,run_s / B,C,560",
    "timetable": """
        train,type,station,arrival,departure,platform,track,vehicle,min_dwell_s,recorded
        1,railcar,A,,8:00,,,v,,
        1,,B,8:11,8:12,2,1,,40,
        1,,C,8:23,,,,,,
        2,railcar,C,,8:35,,,v,,
        2,,A,9:00,,,,,,
        3,railcar,B,,9:20,,,,,yes
        3,,A,9:32,,,,,,""",
    "requests": """
        train,type,from,to,earliest,latest,stops,required_stops,max_skipped,weight,via,dwell_s
        R,railcar,A,C,8:40,11:00,B,B,1,2,B,45
        G,railcar,C,A,8:50,12:00,,,,,,""",
    "links": "train,to_train,station,kind,min_s,max_wait_s / 2,3,B,connection,60,300",
    "closures": "from,to,start,end / A,B,0:00,3:00",
    "incidents": "time,duration_s,station,train / 8:05,120,B,",
    "lines": "line,stations,doors,capacity,type / L,A|B|C,4,200,railcar / M,B|C,4,200,railcar",
    "demand": "from,to,passengers / A,C,50",
}
SETTINGS = """
    name = "all"
    operation = { turnaround_s = 70, opens = "5:00", closes = "23:00" }
    signalling = { overlap_m = 20 }
    formulas = { aar_factor = 0.85 }
    changes = { speed_gain = 0.2 }
    timetable = { supplement = 0.01, buffer_s = 5, by_priority = true, mean_from = "departure" }
    reschedule = { cancel_s = 900 }
    insert = { max_relative_time = 3 }
    quality = { timetables = 1, max_occupancy = 0.75, punctual_s = 200 }
    uic406 = { cuts = ["B"] }
    invest = { shift_s = 300 }
    costs = { per_train_km = 1 }
    lines = { headways_s = [3600], max_mean_wait_s = 1800 }
    metro = { trains = 2, duration_s = 600, start = "8:00" }
    [delays]
    run_probability = 0.1
    run_recovery = 0.3
    dwell_recovery = 0.3
    types.spare.entry_mean_s = 50
    towards.A.entry_mean_s = 60
    stations.C.dwell_recovery = 0.1
    sections."A to B".run_mean_s = 10
"""
RECORDS = "train,day,station,planned_arrival,actual_arrival,planned_departure,actual_departure\n" + "".join(
    f"1,2026-03-{day:02},A,,,8:00,8:0{day % 4}\n1,2026-03-{day:02},C,8:23,8:{23 + day % 5},,\n" for day in range(1, 25)
)
# What is read does not depend on how many cases are tried.
SMALLER = {
    "line.checks.saturation._COUNT_DISPATCHED": 8,
    "line.checks.saturation._COUNT_MIXED": 12,
    "line.checks.saturation._MOST_WORKINGS": 24,
    "line.what_if.curves.practical_curves._MULTIPLIERS": (2,),
    "line.what_if.curves.practical_curves._OWN_MULTIPLIERS": {"delay": (2,), "load": (1.2,)},
    "line.what_if.curves.practical_curves._MORE_S": (60,),
    "delays.fitting._ROUNDS": 1,
    "delays.fitting._MOST_DAYS": 10,
}
FEED_TABLES = ("stops", "stop_times", "transfers")
FEW = {"replications": 2, "jobs": 1}


def records():
    path = Path(mkdtemp(dir=".")) / "records.csv"
    path.write_text(RECORDS, encoding="utf-8")
    return path


RUNS = {
    "check": networks.check,
    "runtime": lambda study: capacity.runtime(study, stops="B"),
    "headway": capacity.headway,
    "timetable": capacity.timetable,
    "insert": capacity.insert,
    "reschedule": capacity.reschedule,
    "invest": lambda study: capacity.invest(study, max_relative_time=5, **FEW),
    "simulate": lambda study: capacity.simulate(study, "priority", **FEW),
    "audit": lambda study: capacity.audit(study, **FEW),
    "sensitivity": lambda study: capacity.sensitivity(study, **FEW),
    "compare": lambda study: capacity.compare([study, study], **FEW),
    "coordinate": lambda study: capacity.coordinate(study, **FEW),
    "metro": lambda study: railsim.simulate_metro(study, **FEW),
    "validate": lambda study: capacity.validate(study, records(), replications=2),
    "calibrate": lambda study: capacity.calibrate(records(), study=study),
    "gtfs": lambda study: networks.export_gtfs(study, "feed"),
    "grid": lambda study: networks.export_grid(study, "grid"),
}
# A command that uses one of these need not read it in this study.
READ_AT_TIMES = {
    "stations.lat": "describes the station",
    "stations.lon": "describes the station",
    "stations.signals": "counts at a halt",
    "stations.loop_cost": "counts where a loop is lacking",
    "lines.one_way": "counts on a circle",
    "links": "stands for its columns, which are read",
    "train_types.priority": "counts under the priority policy",
    "incidents.track": "counts for an incident on the line",
    "[delays].profile": "fills in the other keys",
    "[changes].power_gain": "counts where a train lacks power",
    "[quality].max_lost_share": "counts if it is given",
    "[metro].max_headway_cv": "counts with hourly factors",
}


def stating_all(folder, but=()):
    tables = {
        name: pd.read_csv(io.StringIO(dedent(text).strip().replace(" / ", "\n")), dtype=str)
        for name, text in TABLES.items()
    }
    settings = tomllib.loads(SETTINGS)
    for whole, _, part in sorted((name.partition(".") for name in but), reverse=True):
        if whole.startswith("["):
            del settings[whole.strip("[]")][part]
        elif part:
            del tables[whole][part]
        else:
            del tables[whole]
    texts = {name: table.to_csv(index=False) for name, table in tables.items()}
    return networks.read_study(write_study(folder, tomli_w.dumps(settings), **texts))


def tables_of(result):
    own = (getattr(result, item.name) for item in fields(result))
    return [table.to_csv() for table in own if isinstance(table, pd.DataFrame)]


def test_every_input_and_command_is_declared(tmp_path):
    names = {own.name for own in INPUTS} | {own.whole for own in INPUTS}
    assert set(schema.TABLES) <= set(USED_BY) <= names
    assert {own.whole for own in INPUTS} <= set(USED_BY)
    assert set(RUNS) == COMMANDS
    reading_a_study = {own.callback.__name__ for own in app.registered_commands} - {"init", "examples", "export"}
    assert reading_a_study == COMMANDS - EXPORTS
    study = stating_all(tmp_path / "study")
    stated = {name for own in INPUTS if own.stated(study) for name in (own.name, own.whole)}
    assert set(USED_BY) - stated == set(), "State these in TABLES or SETTINGS."


@pytest.mark.parametrize(
    ("command", "left_out"),
    [*((command, ()) for command in RUNS), *((command, ("timetable", "links")) for command in ("simulate", "compare"))],
)
def test_a_command_uses_what_is_declared_and_nothing_else(command, left_out, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, value in SMALLER.items():
        monkeypatch.setattr(f"capacity.{name}", value, raising=False)
    study = stating_all(tmp_path / "study", left_out)
    with watching(study) as reading:
        result = RUNS[command](study)
    declared = {own.name for own in INPUTS if is_used(own, command, has_timetable=not left_out)}
    if not left_out:
        unread = declared - reading.read - set(READ_AT_TIMES)
        assert not unread, f"{command} never reads these. Take it off their lines in networks/uses/commands.py."
    # A value may be read and then make no difference, such as where it only tells like trains apart.
    if others := {name: line for name, line in reading.stated.items() if name not in declared}:
        without = RUNS[command](stating_all(tmp_path / "without/study", {*left_out, *others}))
        message = f"{command} reacts to one of {others}. Put it on that line in networks/uses/commands.py."
        assert tables_of(result) == tables_of(without) != [], message


LINE = {
    "stations": "station,km,tracks,speed_kmh,loop_cost / A,0,2,60, / B,5,1,60,3 / C,10,2,,",
    "timetable": "train,station,arrival,departure / P,A,,9:00 / P,C,9:10,",
}


def test_one_warning_names_what_a_command_does_not_use(railsim, folder):
    source = folder(
        **LINE,
        toml="[metro] / trains = 3 / dwell_s = 30 / safety_m = 50 / step_s = 1 / [delays] / entry_mean_s = 30",
        requests="train,from,to,earliest,latest / R,A,C,10:00,11:00",
        lines="line,stations / L,A|C",
    )
    _, _, errors = railsim("simulate", source, "--replications", 2, "--jobs", 1, "--out", "out")
    (warning,) = errors.splitlines()
    assert warning.startswith("Warning: `simulate` does not use: requests; lines; stations.loop_cost; [metro]. To ")
    assert "does not use: requests; lines" in Path("out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("limit", "names"), [(1, []), (0.8, ["quality.max_occupancy"])])
def test_the_lifted_limit_that_calibrate_writes_is_not_named(study, limit, names):
    line = study(stations="station,km / A,0 / B,5", toml=f"[quality] / max_occupancy = {limit}")
    assert unused("validate", [line]) == unused("simulate", [line]) == names


def test_one_warning_names_every_unknown_column(study):
    closures = "from,to,start,end,contractor / A,B,1:00,2:00,Acme"
    (warning,) = study(stations="station,km,speed_kmh,owner / A,0,60,x / B,5,,", closures=closures).warnings
    assert str(warning) == 'closures.csv, stations.csv: unknown columns, ignored: "contractor", "owner".'


@pytest.mark.parametrize("name", ["copy", "copy.xlsx"])
def test_a_written_study_states_all_that_it_did(tmp_path, name):
    study = stating_all(tmp_path / "study")
    copy = networks.read_study(networks.write_study(study, tmp_path / name))
    assert [own.name for own in INPUTS if own.stated(copy) != own.stated(study)] == []
    assert copy.digest == study.digest


def test_a_feed_keeps_platforms_and_links_and_names_the_rest(tmp_path, caplog):
    study = stating_all(tmp_path / "study")
    feed = networks.export_gtfs(study, tmp_path / "feed")
    stops, times, transfers = (pd.read_csv(feed / f"{name}.txt", dtype=str) for name in FEED_TABLES)
    call = times.merge(stops).query("trip_id == '1' and stop_name == 'B'").iloc[0]
    assert call["platform_code"] == "2"
    assert stops.set_index("stop_id")["location_type"][call["parent_station"]] == "1"
    assert transfers.iloc[0, 2:].tolist() == ["2", "3", "1", "60"]
    assert list(networks.import_gtfs(feed).study.network.stations) == ["A", "B", "C"]
    (warning,) = caplog.messages
    assert "station_routes" in warning
    assert "platforms (length_m, reaches)" in warning


def test_a_grid_keeps_platforms_and_km_and_names_the_stations_it_lacks(tmp_path, caplog):
    study = stating_all(tmp_path / "study")
    grid = networks.export_grid(study, tmp_path / "grid")
    assert "B,26.0,platform,2\n" in (grid / "route-1.csv").read_text(encoding="utf-8")
    assert [own.times_s for own in networks.import_grid(grid).study.trains] == [own.times_s for own in study.trains]
    networks.export_grid(replace(study, trains=study.trains[-1:]), tmp_path / "short")
    assert "the stations that no train reaches (C)" in caplog.messages[-1]


def test_a_printed_timetable_tells_stops_from_passes_and_gives_platforms(tmp_path):
    study = stating_all(tmp_path / "study")
    times_s = tuple(60 * minute for minute in (0, 10, 20, 30, 40))
    turning = networks.Train("T", study.types[0], tuple("ABCBA"), times_s, times_s, calls=("C",))
    _, out, back = printable(study.network, [turning, study.trains[0]]).items
    assert out.table["0"].tolist() == ["00:00", "(00:10)", "00:20"]
    assert back.table["0"].tolist() == ["00:20", "(00:30)", "00:40"]
    assert out.table["1"][1] == "08:11 08:12 pl. 2"
