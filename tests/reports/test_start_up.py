"""A command loads only what it needs, has its kernels compiled ahead, and is seen to work."""

import os
import subprocess
import sys

import altair as alt
import numpy as np
import pandas as pd
import pytest

from networks import Train, TrainType
from reports.charts.diagram import by_type
from reports.charts.specs import spec_of
from tests.helpers import ROOT


def python(script, *arguments):
    done = subprocess.run([sys.executable, "-c", script, *arguments], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()[-1]


@pytest.mark.parametrize(
    ("command", "unused"),
    [
        ("check", {"numba", "ortools", "simpy", "scipy", "openpyxl"}),
        ("simulate", {"ortools", "scipy.optimize", "scipy.stats", "openpyxl"}),
    ],
)
def test_a_command_loads_no_library_that_it_does_not_use(command, unused, tmp_path):
    script = "import atexit, sys; atexit.register(lambda: print(*sys.modules)); from reports.cli import main; main()"
    loaded = set(python(script, command, "mixed-traffic", "--out", str(tmp_path / "out")).split())
    assert "altair" in loaded
    assert not loaded & unused


NOT_REHEARSED = """
import gc, pkgutil
import capacity, networks
from railsim.compiling.kernels import Kernel
from reports.commands import head_start

def in_use():
    kernels = [kernel for kernel in gc.get_objects() if isinstance(kernel, Kernel) and kernel._source]
    return {(kernel.__name__, str(types)) for kernel in kernels for types in kernel.dispatcher.signatures}

for name in head_start.AUDIT.rehearsals:
    pkgutil.resolve_name(name)()
rehearsed = in_use()
assert rehearsed
capacity.audit(networks.read_study("weekend-works"), replications=2, jobs=1)
print(sorted(name for name, _ in in_use() - rehearsed))
"""


def test_the_audits_rehearsals_compile_all_that_it_calls():
    assert python(NOT_REHEARSED) == "[]"


@pytest.mark.skipif(sys.platform == "win32", reason="it has no pseudo-terminal")
def test_a_terminal_shows_each_stage(tmp_path):
    import pty

    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "reports", "runtime", "starter", "--out", str(tmp_path / "out")]
    shown = b""
    with subprocess.Popen(command, cwd=ROOT, stdout=terminal, stderr=terminal, env=os.environ | {"TERM": "xterm"}):
        os.close(terminal)
        while b"Report:" not in shown and (more := os.read(screen, 65536)):
            shown += more
    os.close(screen)
    places = [shown.index(words) for words in (b"Reading the study", b"Working", b"Writing the report", b"Report:")]
    assert places == sorted(places)


def test_a_charts_rows_are_those_that_altair_would_give():
    table = pd.DataFrame(
        {
            "station": ["Tunja", None, "Paipa"],
            "km": [0.5, np.nan, np.inf],
            "tracks": np.array([1, 2, 3], dtype=np.int32),
            "loops": pd.array([1, None, 0], dtype="Int64"),
            "stops": [True, False, True],
            "mixed": pd.Series([np.int64(4), "four", None], dtype=object),
        }
    )
    points = alt.Chart(table).mark_point()
    spec = spec_of(points + points.mark_line())
    [expected] = points.to_dict()["datasets"].values()
    assert spec["datasets"] == {spec["data"]["name"]: expected}


@pytest.mark.parametrize(("count", "groups"), [(3, ["IC 0", "IC 2", "ICE 1"]), (40, ["IC", "ICE"])])
def test_more_types_than_a_legend_can_list_are_grouped_by_their_letters(count, groups):
    kinds = [TrainType(f"{'ICE' if number % 2 else 'IC'} {number}") for number in range(count)]
    assert list(by_type([Train(kind.name, kind, ("A", "B"), (0, 60), (0, 60)) for kind in kinds])) == groups


CTRL_C_IN_A_FINALISER = """
import time, networks
from reports.cli import main
class Interrupted:
    def __del__(self):
        raise KeyboardInterrupt
def examples():
    Interrupted()
    for _ in range(600):
        time.sleep(0.1)
networks.examples = examples
main(["examples"])
"""


def test_ctrl_c_is_heard_even_in_a_finaliser():
    done = subprocess.run([sys.executable, "-c", CTRL_C_IN_A_FINALISER], cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stderr.strip()) == (130, "")
