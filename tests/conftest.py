import os

import pytest
from hypothesis import HealthCheck, settings

from tests.helpers import write_study

# Seeded, so that a failure can be repeated. RAILSIM_EXAMPLES runs a longer, random search.
settings.register_profile(
    "railsim",
    max_examples=int(os.environ.get("RAILSIM_EXAMPLES", 100)),
    derandomize="RAILSIM_EXAMPLES" not in os.environ,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("railsim")


@pytest.fixture
def folder(tmp_path):
    """Writes tables, given as text, to a study folder."""
    return lambda **tables: write_study(tmp_path / "study", **tables)


@pytest.fixture
def study(folder):
    """Reads tables, given as text, as a study."""
    from networks import read_study

    return lambda **tables: read_study(folder(**tables))
