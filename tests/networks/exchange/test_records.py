"""Running records as railways publish them. Each expected value is worked by hand from the file."""

import bz2
import gzip
import json
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest

from networks import StudyError, import_observed
from networks.exchange.records.observations import read_observations
from tests.helpers import ROOT, at
from tests.networks.exchange.test_exchange import PUBLIC, real

FAULTS = ROOT / "tests/faults"
WIDE = "date,train,station,planned_arrival,actual_arrival,planned_departure,actual_departure"
DARWIN = "rid,tpl,pta,ptd,wta,wtp,wtd,arr_at,pass_at,dep_at,cr_code"


@pytest.fixture
def written(tmp_path):
    """Writes lines, or rows that are separated by " / ", to a file."""

    def write(*rows, name="seen.csv"):
        (tmp_path / name).write_text("\n".join(rows).replace(" / ", "\n") + "\n", encoding="utf-8")
        return tmp_path / name

    return write


def delays_s(files, columns=None, **options):
    events = read_observations(files, columns or {}, **options).events
    return [None if np.isnan(delay_s) else delay_s for delay_s in events["delay_s"]]


def doubts(files, **options):
    return read_observations(files, {}, **options).doubtful[["doubt", "train", "station"]].to_numpy().tolist()


@pytest.mark.parametrize(
    ("fault", "train", "stations", "late_s"),
    [
        ("records-hsp", "08:00 AAA-CCC", ("AAA", "BBB", "CCC"), [60, 120, 120, 60]),
        ("records-istdaten", "101", ("Astdorf", "Burgwil", "Calfeld"), [70, 90, 80, 45]),
        ("records-delay-column", "101", ("Astdorp", "Burgwijk", "Calveld"), [60, 120, 120, 0]),
    ],
)
def test_a_published_format_needs_no_option(fault, train, stations, late_s):
    (found,) = import_observed(FAULTS / fault / "in.csv").study.trains
    assert (found.name, found.stations) == (train, stations)
    assert found.times_s == tuple(map(at, ["8:00", "8:00", "8:10", "8:11", "8:20", "8:20"]))
    assert delays_s(FAULTS / fault / "in.csv") == late_s


def test_a_delay_column_may_be_named_as_the_actual_time():
    columns = {"actual_arrival": "Stop:Arrival delay", "actual_departure": "Stop:Departure delay"}
    assert delays_s(FAULTS / "records-delay-column/in.csv", columns) == [60, 120, 120, 0]


def test_the_same_plan_on_other_days_is_the_same_train():
    imported = import_observed(FAULTS / "records-hsp/three-days.csv", {"train": "rid"})
    assert len(imported.study.trains) == 1 and imported.left_out.empty


def test_digitraffic_is_read_by_the_finnish_clock_with_its_passes():
    trains = import_observed(FAULTS / "records-utc/in.csv").study.trains
    assert [(train.name, train.departures_s[0]) for train in trains] == [("1", at("8:00")), ("3", at("9:00"))]
    assert not any(train.calls or train.stands_at for train in trains)


def test_darwin_months_are_read_together_with_their_passes_and_midnights(written):
    march = written(
        DARWIN,
        "201703317101,NRCH,,23:50,,,23:50,,,23:52, / 201703317101,JN,,,,23:58:30,,,00:01,,",
        "201703317101,DISS,00:11,,00:10,,,00:12,,,",
        name="march.csv",
    )
    # The id's tail has changed, and the train is cancelled.
    april = written(
        DARWIN,
        "201704017999,NRCH,,23:50,,,23:50,,,,100 / 201704017999,DISS,00:11,,00:10,,,,,,100",
        name="april.csv",
    )
    events = read_observations([march, april], {}).events
    assert delays_s([march, april]) == [120, 150, 120, None, None]
    assert list(events["stops"]) == [True, False, True, True, True]
    assert set(events["train"]) == {"23:50 NRCH-DISS"}
    assert list(events["date"].unique()) == ["2017-03-31", "2017-04-01"]
    assert doubts(march.parent) == [["cancelled", "23:50 NRCH-DISS", "DISS"]]


@pytest.mark.parametrize("suffix", ["gz", "bz2", "xz", "zip"])
def test_packed_files(tmp_path, suffix):
    data, packed = (FAULTS / "records-delay-column/in.csv").read_bytes(), tmp_path / f"services.csv.{suffix}"
    if suffix == "zip":
        with zipfile.ZipFile(packed, "w") as archive:
            archive.writestr("month/services.csv", data)
    else:
        packed.write_bytes({"gz": gzip, "bz2": bz2, "xz": lzma}[suffix].compress(data))
    assert delays_s(packed) == [60, 120, 120, 0]
    packed.write_bytes(packed.read_bytes()[:100])
    with pytest.raises(StudyError, match="cannot be unpacked"):
        delays_s(packed)


def test_the_answers_of_hsp_one_after_another(written):
    def answer(day, arrives):
        origin = {"location": "AAA", "gbtt_ptd": "2355", "gbtt_pta": "", "actual_td": "2356", "actual_ta": ""}
        end = {"location": "BBB", "gbtt_ptd": "", "gbtt_pta": "0005", "actual_td": "", "actual_ta": arrives}
        details = {"date_of_service": f"2026-03-{day}", "rid": f"202603{day}71001", "locations": [origin, end]}
        return json.dumps({"serviceAttributesDetails": details})

    assert delays_s(written(answer(10, "0007"), answer(11, "0004"), name="hsp.json")) == [60, 120, 60, -60]


def test_a_digitraffic_train_that_is_cancelled_is_so_at_every_station(written):
    def train(number, cancelled):
        rows = [
            {
                "stationShortCode": station,
                "type": kind,
                "cancelled": False,
                "scheduledTime": f"2026-07-01T05:{minute}:00.000Z",
                "actualTime": f"2026-07-01T05:{minute}:30.000Z",
                "causes": [{"categoryCode": "A"}],
            }
            for station, kind, minute in (("HKI", "DEPARTURE", 10), ("PSL", "ARRIVAL", 15))
        ]
        return {"trainNumber": number, "departureDate": "2026-07-01", "cancelled": cancelled, "timeTableRows": rows}

    path = written(json.dumps([train(1, False), train(3, True)]), name="trains.json")
    assert delays_s(path) == [30, 30, None, None]
    assert read_observations(path, {}).events["clock_s"][0] == at("8:10")


def test_swiss_buses_forecasts_and_operators_are_told_apart(written):
    header, *rows = (FAULTS / "records-istdaten/in.csv").read_text(encoding="utf-8").splitlines()
    bus = [row.replace(";Zug;", ";Bus;") for row in rows]
    other = [row.replace(";XB;", ";YB;").replace("08:20:45;REAL", "08:20:00;PROGNOSE") for row in rows]
    path = written(header, *rows, *bus, *other)
    assert delays_s(path) == [70, 90, 80, 45, 70, 90, 80, None]
    assert doubts(path) == [["forecast", "YB 101", "Calfeld"], ["cut_short", "YB 101", "Calfeld"]]
    assert "not of trains are left out: 3 (Bus)" in str(read_observations(path, {}).warnings[0])


@pytest.mark.parametrize(
    ("planned", "actual"),
    [
        ("0800", "0802"),
        ("800", "802.0"),
        ("080000", "080200"),
        ("8:00 AM", "8:02 AM"),
        ("13/03/2026 08:00", "13/03/2026 08:02:00"),
        ("3/13/26 8:00", "3/13/26 8:02"),
        ("13-Mar-2026 08:00", "13-Mar-2026 08:02"),
        ("20260313T080000", "20260313T080200"),
        ("08:00+01:00", "07:02Z"),
        ("2026-03-13T08:00:00+01:00", "2026-03-13T07:02:00Z"),
    ],
)
def test_ways_to_write_a_time(written, planned, actual):
    events = read_observations(written(f"train,station,event,planned,actual / 1,A,dep,{planned},{actual}"), {}).events
    assert (events["clock_s"][0], events["delay_s"][0]) == (at("8:00"), 120)


def test_dates_that_read_both_ways_are_taken_as_neighbouring_days_with_a_warning(written):
    observed = read_observations(written(WIDE, "03/01/2026,1,A,,,8:00,8:01 / 03/02/2026,1,A,,,8:00,8:01"), {})
    assert list(observed.events["date"]) == ["2026-03-01", "2026-03-02"]
    assert '"03/01/2026" is read as 2026-03-01' in str(observed.warnings[0])


def test_a_date_inside_the_id_is_the_day_unless_the_file_has_another(written):
    rows = "train,station,event,planned,actual / IC5_20260302,A,dep,8:00,8:01 / IC5_20260303,A,dep,8:00,8:02"
    events = read_observations(written(rows), {}).events
    assert events[["train", "date"]].to_numpy().tolist() == [["IC5", "2026-03-02"], ["IC5", "2026-03-03"]]
    valid_from = written(WIDE, "2026-03-02,IC5_20251214,A,,,8:00,8:01")
    assert read_observations(valid_from, {}).events["train"][0] == "IC5_20251214"


def test_timestamps_alone_tell_the_runs_of_a_night_train_with_a_row_missing(written):
    path = written(
        "train,station,event,planned,actual",
        "1,B,arr,2026-03-02T00:10,2026-03-02T00:11",
        "1,A,dep,2026-03-02T23:50,2026-03-02T23:52 / 1,B,arr,2026-03-03T00:10,2026-03-03T00:13",
    )
    assert list(read_observations(path, {}).events["date"]) == ["2026-03-01", "2026-03-02", "2026-03-02"]


def test_a_delay_has_the_unit_that_is_stated(written):
    assert delays_s(written("train,station,event,planned,Delay (s) / 1,A,dep,8:00,+90")) == [90]
    bare = written("train,station,event,planned,delay / 1,A,dep,8:00,1.5")
    assert delays_s(bare, delay_unit="min") == [90]
    with pytest.raises(StudyError, match="Give --delay-unit"):
        delays_s(bare)


def test_utc_is_brought_to_the_clock_of_the_timetable(railsim):
    path = FAULTS / "records-time-zone/utc.csv"
    trains = import_observed(path, timezone="Europe/Helsinki").study.trains
    assert [train.departures_s[0] for train in trains] == [at("8:00"), at("9:00")]
    assert "its times are in UTC" in railsim("import", "observed", path, "--out", "line")[2]
    code, _, error = railsim("import", "observed", path, "--timezone", "Europe/Helsinky", "--out", "other")
    assert code == 2 and 'Did you mean "Europe/Helsinki"?' in error


def test_a_delay_across_the_change_of_clocks(written):
    path = written("train,station,event,planned,actual / 1,A,dep,29.03.2026 01:58,29.03.2026 03:01")
    assert delays_s(path, timezone="Europe/Zurich") == [180]


@pytest.mark.parametrize(
    ("actual", "late_s"),
    [
        (("08:10", "08:20", "08:21", "08:15"), [600, 600, 600, None]),  # It arrives before it left.
        (("08:10", "18:20", "08:21", "08:31"), [600, None, 600, 600]),  # A slip of the hand.
        (("06:00", "08:20", "08:21", "08:31"), [None, 600, 600, 600]),  # Two hours early.
        (("08:10", "08:20", "08:21", "08:21"), [600, 600, 600, None]),  # Ten minutes' run in no time.
        (("08:10", "08:20", "08:20", "08:26"), [600, 600, 540, 300]),  # Quick, but possible.
    ],
)
def test_times_that_cannot_be_true(written, actual, late_s):
    rows = "1,1,A,,,08:00,{} / 1,1,B,08:10,{},08:11,{} / 1,1,C,08:21,{},,".format(*actual)
    path = written(WIDE, rows)
    assert delays_s(path) == late_s
    assert [doubt for doubt, *_ in doubts(path)].count("impossible") == late_s.count(None)


def test_a_train_that_is_a_day_out_is_not_on_time(written):
    path = written(WIDE, "1,1,A,,,2026-03-02T08:00,2026-03-02T08:00 / 1,1,B,2026-03-02T08:10,2026-03-03T08:10,,")
    assert delays_s(path) == [0, None]


def test_a_day_on_another_clock_is_not_used_and_a_file_of_them_is_refused(written):
    # Train 3 was 50 minutes late, and would seem to be on time.
    shifted = "2,1,A,,,8:00,7:01 / 2,2,A,,,9:00,8:02 / 2,3,A,,,10:00,9:50"
    assert delays_s(written(WIDE, "1,1,A,,,8:00,8:01", shifted)) == [60, None, None, None]
    with pytest.raises(StudyError, match="different time zones: see --timezone"):
        delays_s(written(WIDE, shifted))
    ahead = written(WIDE, "1,1,A,,,8:00,9:01 / 1,1,B,8:10,9:12,,")
    assert doubts(ahead) == [["clock_ahead", "1", "A"]]


def test_a_run_that_lacks_its_last_rows_is_cut_short(written):
    whole = "{0},1,A,,,8:00,8:00 / {0},1,B,8:10,8:10,8:11,8:11 / {0},1,C,8:21,8:21,,"
    path = written(WIDE, whole.format(1), "2,1,A,,,8:00,8:00 / 2,1,B,8:10,8:10,,")
    assert doubts(path) == [["cut_short", "1", "B"]]


def test_files_joined_end_to_end(written):
    assert delays_s(written(WIDE, "1,1,A,,,8:00,8:01", WIDE, "2,1,A,,,8:00,8:02")) == [60, 120]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (f"A title /  / {WIDE} / 1,1,A,,,8:00,soon", 'seen.csv, row 4, "actual_departure": "soon" is not a time'),
        (f"{WIDE},cancelled / 1,1,A,,,8:00,8:01,partly", 'row 2, "cancelled": "partly" is neither true nor false'),
        (f'{WIDE} / 1,1,A,,,8:00,8:01 / 1,1,"B,8:10,8:11,,', "row 3: a cell runs on without end"),
        (f"{DARWIN} / 2.01703E+14,NRCH,,,,,23:50,,,23:52,", "a spreadsheet spoils these ids"),
        ('[{"trainNumber": 1,', "is not valid JSON"),
        ('{"Services": []}', "has no object that names a station"),
        ('{"a":' * 100_000, "nested more than"),
        (WIDE, "has no row with both a planned and an actual time"),
        ("a,b / 1,2", "no column for the train"),
    ],
    ids=lambda value: value[-30:],
)
def test_bad_files_are_explained(written, rows, message):
    with pytest.raises(StudyError, match=message):
        delays_s(written(rows))


@real
def test_delays_match_those_that_digitraffic_states():
    path = PUBLIC / "finland_digitraffic_ic5/jan_2020_train_5.csv"
    stated_min, observed = pd.read_csv(path)["differenceInMinutes"], read_observations(path, {})
    assert (observed.events["delay_s"] / 60 - stated_min).abs().max() <= 0.5
    assert observed.events["delay_s"].count() == 3965 and observed.doubtful.empty
