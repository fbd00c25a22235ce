"""The garbage collector is left as the caller had it."""

import gc

import pytest

from networks import RailsimError, read_study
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
