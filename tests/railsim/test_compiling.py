"""Caches live in the user's cache folder, are never stale, and are never needed."""

import ast
import configparser
import os
import shutil
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numba
import pytest

from networks.cache import VERSIONS_KEPT, Cache, cache_folder
from railsim.compiling.kernels import PACKAGES
from tests.helpers import ROOT

ALL_PACKAGES = ("networks", "railsim", "capacity", "reports")

# A kernel that calls a function from another package, which reads a constant from a third file.
PROBE = {
    "networks/probe_constant.py": "LOST_S = 10\n",
    "networks/probe_rule.py": (
        "from networks.probe_constant import LOST_S\ndef late_s(wait_s):\n    return wait_s + LOST_S\n"
    ),
    "railsim/probe.py": (
        "from networks import probe_rule\n"
        "from railsim.compiling.kernels import kernel\n"
        "late_s = kernel(probe_rule.late_s)\n"
        "@kernel\n"
        "def twice_s(wait_s):\n"
        "    return 2 * late_s(wait_s)\n"
    ),
    "capacity/probe.py": (
        "from railsim.compiling.kernels import kernel\n"
        "from railsim.probe import late_s\n"
        "@kernel\n"
        "def twice_s(wait_s):\n"
        "    return 3 * late_s(wait_s)\n"
    ),
}
RUN_PROBE = (
    "from railsim.probe import twice_s; "
    "print(twice_s(1), 'kept' if twice_s.dispatcher.stats.cache_hits else 'compiled')"
)


@pytest.fixture
def code(tmp_path):
    """A copy of the product, with the probe added, that a test may edit."""
    folder = tmp_path / "code"
    for package in ALL_PACKAGES:
        shutil.copytree(ROOT / package, folder / package, ignore=shutil.ignore_patterns("__pycache__"))
    for name, text in PROBE.items():
        (folder / name).write_text(text)
    return folder


@pytest.fixture
def unwritable(tmp_path):
    """Permissions do not stop root, but nobody can make a folder inside a file."""
    (tmp_path / "file").touch()
    return tmp_path / "file" / "cache"


def run(code, cache, script):
    environment = os.environ | {"PYTHONPATH": str(code), "RAILSIM_CACHE": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, cwd=code.parent, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout.strip()


def edit(file, old, new):
    file.write_text(file.read_text().replace(old, new))


def test_a_kernel_is_kept_until_anything_that_it_uses_changes(code, tmp_path):
    cache = tmp_path / "cache"
    assert run(code, cache, RUN_PROBE) == "22 compiled"
    assert run(code, cache, RUN_PROBE) == "22 kept"
    edit(code / "networks/probe_constant.py", "10", "20")
    assert run(code, cache, RUN_PROBE) == "42 compiled"
    edit(code / "networks/probe_rule.py", "+", "-")
    assert run(code, cache, RUN_PROBE) == "-38 compiled"


def test_of_two_processes_that_need_a_kernel_only_one_compiles_it(code, tmp_path):
    with ThreadPoolExecutor(2) as threads:
        said = threads.map(lambda _: run(code, tmp_path / "cache", RUN_PROBE), range(2))
    assert sorted(said) == ["22 compiled", "22 kept"]


def test_a_turn_ends_when_its_process_is_killed(tmp_path, monkeypatch):
    monkeypatch.setenv("RAILSIM_CACHE", str(tmp_path))
    holding = (
        "from networks.cache import Cache\nwith Cache('kernels', '1').turn_to_make('sweep'): print(flush=True); input()"
    )
    has_turn = threading.Event()

    def take_turn():
        with Cache("kernels", "1").turn_to_make("sweep"):
            has_turn.set()

    with subprocess.Popen([sys.executable, "-c", holding], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        holder.stdout.readline()
        threading.Thread(target=take_turn).start()
        assert not has_turn.wait(0.3)
        holder.kill()
        assert has_turn.wait(60)


SUBCLASSES = """
import importlib, pathlib
import railsim.delays.fast_dispatch
from railsim.compiling.objects import CLASSES
known = set(CLASSES)
for file in pathlib.Path("railsim").rglob("[!_]*.py"):
    importlib.import_module(".".join(file.with_suffix("").parts))
print(*(cls for cls in set(CLASSES) - known if known & set(cls.__mro__)))
"""


def test_the_dispatching_kernel_knows_every_subclass_whatever_else_is_imported():
    """A method's overrides are compiled in, so one that was not yet imported would be passed over for ever after."""
    done = subprocess.run([sys.executable, "-c", SUBCLASSES], cwd=ROOT, capture_output=True, text=True, check=True)
    assert done.stdout.strip() == ""


def test_an_edit_in_capacity_compiles_only_its_own_kernels_anew(code, tmp_path):
    cache = tmp_path / "cache"
    both = f"{RUN_PROBE}; {RUN_PROBE.replace('railsim.probe', 'capacity.probe')}"
    assert run(code, cache, both) == "22 compiled\n33 compiled"
    assert run(code, cache, both) == "22 kept\n33 kept"
    edit(code / "capacity/probe.py", "3 *", "4 *")
    assert run(code, cache, both) == "22 kept\n44 compiled"
    edit(code / "networks/probe_constant.py", "10", "20")
    assert run(code, cache, both) == "42 compiled\n84 compiled"


def test_code_reloaded_after_an_edit_neither_takes_nor_replaces_the_old_kernel(code, tmp_path):
    cache = tmp_path / "cache"
    reload = (
        "import importlib, pathlib, networks.probe_rule as rule, railsim.probe as probe\n"
        "probe.twice_s(1)\n"
        "file = pathlib.Path(rule.__file__)\n"
        "file.write_text(file.read_text().replace('+', '-'))\n"
        "importlib.reload(rule)\n"
        "print(importlib.reload(probe).twice_s(1))"
    )
    assert run(code, cache, reload) == "-18"
    edit(code / "networks/probe_rule.py", "-", "+")
    assert run(code, cache, RUN_PROBE) == "22 kept"


WORKERS_AND_A_REPORT = """
import networks, reports
from railsim.parallel import Workers
def in_worker(wait_s):
    from railsim.probe import twice_s
    return twice_s(wait_s)
print(*Workers(2).map(in_worker, [(1,), (2,)]))
reports.write_report(networks.check(networks.read_study("mixed-traffic")), "report")
"""


def test_nothing_is_written_beside_the_code(code, tmp_path):
    before = set(code.rglob("*"))
    assert run(code, tmp_path / "cache", WORKERS_AND_A_REPORT) == "22 24"
    assert set(code.rglob("*")) == before
    assert sorted(folder.name.split("-")[0] for folder in (tmp_path / "cache").iterdir()) == [
        "kernels",
        "templates",
        "vega",
    ]


def test_workers_and_reports_need_no_cache(code, unwritable, tmp_path):
    before = set(code.rglob("*"))
    assert run(code, unwritable, WORKERS_AND_A_REPORT) == "22 24"
    assert "vegaEmbed" in (tmp_path / "report/report.html").read_text(encoding="utf-8")
    assert set(code.rglob("*")) == before


def test_a_damaged_file_counts_as_missing(tmp_path, monkeypatch):
    monkeypatch.setenv("RAILSIM_CACHE", str(tmp_path))
    cache = Cache("kernels", "1")
    cache.write("sweep", b"machine code")
    assert cache.read("sweep") == b"machine code"
    (file,) = tmp_path.glob("*/sweep")
    file.write_bytes(file.read_bytes()[:-1])
    assert cache.read("sweep") is None


def test_the_version_longest_unused_is_removed_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.setenv("RAILSIM_CACHE", str(tmp_path))
    own = tmp_path / "kernels-of-my-own"
    own.mkdir()
    versions = [Cache("kernels", str(number)) for number in range(VERSIONS_KEPT + 1)]
    for version in versions[:-1]:
        version.write("sweep", b"code")
        for folder in tmp_path.iterdir():
            an_hour_older = folder.stat().st_mtime - 3600
            os.utime(folder, (an_hour_older, an_hour_older))
    versions[0].read("sweep")
    versions[-1].write("sweep", b"code")
    assert [number for number, version in enumerate(versions) if version.read("sweep") is None] == [1]
    assert own.exists()


@pytest.mark.skipif(sys.platform != "linux", reason="each system has its own place for caches")
def test_the_default_is_the_users_cache_folder(tmp_path, monkeypatch):
    monkeypatch.delenv("RAILSIM_CACHE", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cache_folder() == tmp_path / "railsim"


def test_numbas_own_settings_are_left_alone():
    assert os.environ.get("NUMBA_CACHE_DIR", "") == numba.config.CACHE_DIR


def test_the_key_covers_every_package_that_a_kernel_may_import():
    setup = configparser.ConfigParser()
    setup.read(ROOT / "setup.cfg", encoding="utf-8")
    layers = setup["importlinter:contract:layers"]["layers"].split()
    assert layers[layers.index("capacity") :] == list(reversed(PACKAGES))


def imports_numba(file):
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import) and any(alias.name.startswith("numba") for alias in node.names):
            return True
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("numba"):
            return True
    return False


def test_only_one_folder_imports_numba():
    files = [file for package in ALL_PACKAGES for file in (ROOT / package).rglob("*.py")]
    assert {file.parent.name for file in files if imports_numba(file)} == {"compiling"}
