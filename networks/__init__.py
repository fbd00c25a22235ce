"""What is there: studies, the track, trains, running times and the occupancy model."""

from networks.bundled import examples
from networks.conflicts import Check, check
from networks.errors import NoSolutionError, Problem, RailsimError, StudyError
from networks.exchange.drafting import Imported
from networks.exchange.grid import import_grid
from networks.exchange.grid_export import export_grid
from networks.exchange.gtfs import import_gtfs
from networks.exchange.gtfs_export import export_gtfs
from networks.exchange.railml import import_railml
from networks.files.reader import read_study
from networks.files.starter import init_study
from networks.files.writer import write_study
from networks.network import Network, Section, Station
from networks.study import Study
from networks.trains import Incident, Line, Request, Train, TrainType

__all__ = [
    "Check",
    "Imported",
    "Incident",
    "Line",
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
    "export_grid",
    "export_gtfs",
    "import_grid",
    "import_gtfs",
    "import_railml",
    "init_study",
    "read_study",
    "write_study",
]
