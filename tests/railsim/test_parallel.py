"""Both ways of sharing out work give their results in order, whatever ran before them."""

import os
import signal
import subprocess
import sys
from functools import partial

import pytest

from networks import RailsimError
from railsim.parallel import Workers
from railsim.processes import POOL

POWERS = [partial(pow, 2, exponent) for exponent in range(4)]
IN_TURN = """
from functools import partial
from railsim.parallel import Workers
for _ in range(2):
    assert Workers(2).each("Powers", [partial(pow, 2, exponent) for exponent in range(4)]) == [1, 2, 4, 8]
    assert list(Workers(2).map(pow, [(2, 3), (3, 3)])) == [8, 27]
"""


def test_each_and_map_take_turns_in_a_new_process():
    done = subprocess.run([sys.executable, "-c", IN_TURN], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_work_goes_on_after_an_error():
    with pytest.raises(ZeroDivisionError):
        Workers(2).each("Dividing", [partial(divmod, 1, 0)] * 2)
    assert Workers(2).each("Powers", POWERS) == [1, 2, 4, 8]


def in_one_worker(*tasks):
    POOL.start(1, most=1)
    return [job.result() for job in POOL.submit(tasks)]


def test_work_goes_on_after_another_process_has_ended():
    with pytest.raises(RailsimError, match="fewer --jobs"):
        in_one_worker(partial(os._exit, 1))
    assert Workers(2).each("Powers", POWERS) == [1, 2, 4, 8]


def test_a_workers_error_keeps_its_kind_and_says_where_it_arose():
    def divide():
        return 1 / 0

    with pytest.raises(ZeroDivisionError) as raised:
        in_one_worker(divide)
    assert "in divide" in str(raised.value.__cause__)


def test_tasks_that_share_an_object_here_share_it_in_a_worker():
    stations = []
    tasks = [lambda: stations.append("Tunja"), lambda: print("noise"), lambda: stations]
    assert in_one_worker(*tasks) == [None, None, ["Tunja"]]
    assert stations == []


BUSY = """
import sys, time
from railsim.processes import POOL
def work():
    print("working", file=sys.stderr, flush=True)
    time.sleep(600)
try:
    POOL.start(1, most=1)
    POOL.submit([work])[0].result()
except KeyboardInterrupt:
    pass
"""


@pytest.mark.skipif(sys.platform == "win32", reason="it has no signals for a group of processes")
@pytest.mark.parametrize("ending", ["SIGINT", "SIGKILL"])
def test_a_busy_worker_ends_with_its_parent_and_says_nothing(ending):
    with subprocess.Popen([sys.executable, "-c", BUSY], stderr=subprocess.PIPE, text=True, process_group=0) as parent:
        assert parent.stderr.readline() == "working\n"
        os.killpg(parent.pid, getattr(signal, ending))
        # The worker holds this pipe too, so it stays open for as long as the worker lives.
        assert parent.communicate(timeout=60) == (None, "")
