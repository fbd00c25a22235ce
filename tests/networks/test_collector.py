"""The garbage collector is left as the caller had it."""

import gc
import weakref

import pytest

from networks import RailsimError, read_study
from networks.collector import collected_apart, collector_paused
from railsim.delays.experiment import Experiment


@pytest.mark.parametrize("is_running", [True, False])
def test_even_after_an_error(is_running):
    study = read_study("starter")
    (gc.enable if is_running else gc.disable)()
    try:
        with pytest.raises(RailsimError, match="No policy"):
            Experiment(study, "none such", seed=0)
        assert gc.isenabled() == is_running
    finally:
        gc.enable()


class Circle:
    def __init__(self):
        self.itself = self


def test_a_block_frees_its_own_garbage_and_looks_at_no_other():
    with collector_paused():
        earlier = weakref.ref(Circle())
        with collected_apart():
            with collected_apart():
                inner = weakref.ref(Circle())
            assert inner() is None
            outer = weakref.ref(Circle())
        assert outer() is None
        assert earlier() is not None
    assert gc.get_freeze_count() == 0
