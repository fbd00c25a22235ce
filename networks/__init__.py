"""What is there: studies, the track, trains, running times and the occupancy model."""

from importlib import import_module
from typing import TYPE_CHECKING

from networks.bundled import examples
from networks.conflicts import Check, check
from networks.errors import NoSolutionError, Problem, RailsimError, StudyError
from networks.files.reader import read_study
from networks.files.starter import init_study
from networks.files.writer import write_study
from networks.model.lines import Line
from networks.model.links import Link
from networks.model.network import Network, Platform, ProfileRow, Section, Station, StationRoute
from networks.model.trains import Closure, Incident, Request, TractionPoint, Train, TrainType
from networks.resignalling.resignalling import Resignalling, resignal
from networks.study import Study

# Most programs use one format or none, so each is loaded on first use.
if TYPE_CHECKING:
    from networks.exchange.grid.exporting import export_grid
    from networks.exchange.grid.importing import import_grid
    from networks.exchange.gtfs.exporting import export_gtfs
    from networks.exchange.gtfs.importing import import_gtfs
    from networks.exchange.imported import Imported
    from networks.exchange.osm.importing import import_osm
    from networks.exchange.railml.importing import import_railml
    from networks.exchange.railtoolkit.importing import import_railtoolkit
    from networks.exchange.records.observed_days import import_observed
else:
    _IN_EXCHANGE = {
        "Imported": "imported",
        "export_grid": "grid.exporting",
        "export_gtfs": "gtfs.exporting",
        "import_grid": "grid.importing",
        "import_gtfs": "gtfs.importing",
        "import_observed": "records.observed_days",
        "import_osm": "osm.importing",
        "import_railml": "railml.importing",
        "import_railtoolkit": "railtoolkit.importing",
    }

    def __getattr__(name: str) -> object:
        if name not in _IN_EXCHANGE:
            raise AttributeError(f"module 'networks' has no attribute '{name}'")
        return getattr(import_module(f"networks.exchange.{_IN_EXCHANGE[name]}"), name)

    def __dir__() -> list[str]:
        return [*globals(), *_IN_EXCHANGE]


__all__ = [
    "Check",
    "Closure",
    "Imported",
    "Incident",
    "Line",
    "Link",
    "Network",
    "NoSolutionError",
    "Platform",
    "Problem",
    "ProfileRow",
    "RailsimError",
    "Request",
    "Resignalling",
    "Section",
    "Station",
    "StationRoute",
    "Study",
    "StudyError",
    "TractionPoint",
    "Train",
    "TrainType",
    "check",
    "examples",
    "export_grid",
    "export_gtfs",
    "import_grid",
    "import_gtfs",
    "import_observed",
    "import_osm",
    "import_railml",
    "import_railtoolkit",
    "init_study",
    "read_study",
    "resignal",
    "write_study",
]
