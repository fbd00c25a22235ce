"""The least work that makes each kernel of a replay compile: one train between two stations.

A kernel is compiled for the types of its arguments, which are the same for every study. So a command can have these
run in another process while it reads its own.
"""

from networks.model.network import Network, Section, Station
from networks.model.trains import Train, TrainType
from networks.study import Study
from railsim.delays.accounts import Accountant
from railsim.delays.experiment import Experiment
from railsim.delays.fast_dispatch import run_of


def dispatching() -> None:
    _one_train("first-come").undisturbed  # noqa: B018


def accounting() -> None:
    """Drawing delays and tracing them to their causes. The day runs in SimPy, so as not to wait for `dispatching`."""
    experiment = _one_train("first-come")
    [primary_s] = experiment.drawn(range(1))
    accountant = Accountant(experiment.graph, experiment.undisturbed_s)
    accountant.enter(*run_of(experiment.graph, experiment.record(0), primary_s), lanes=1)
    accountant.ledger()


def sweeping() -> None:
    experiment = _one_train("order")
    experiment.late_s(experiment.drawn(range(1)))


def _one_train(policy: str) -> Experiment:
    network = Network([Station("A"), Station("B")], [Section("A", "B", length_km=1, speed_kmh=60)])
    train = Train("1", TrainType(), stations=("A", "B"), arrivals_s=(0, 60), departures_s=(0, 60))
    return Experiment(Study(network, trains=(train,)), policy, seed=0, has_conflicts=False)
