"""What is there: studies, the track, trains, running times and the occupancy model."""

from networks.bundled import examples
from networks.conflicts import Check, check
from networks.errors import NoSolutionError, Problem, RailsimError, StudyError
from networks.files.reader import read_study
from networks.files.starter import init_study
from networks.network import Network, Section, Station
from networks.study import Study
from networks.trains import Incident, Request, Train, TrainType

__all__ = [
    "Check",
    "Incident",
    "Network",
    "NoSolutionError",
    "Problem",
    "RailsimError",
    "Request",
    "Section",
    "Station",
    "Study",
    "StudyError",
    "Train",
    "TrainType",
    "check",
    "examples",
    "init_study",
    "read_study",
]
