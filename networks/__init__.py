"""What is there: studies, the track, trains, running times and the occupancy model."""

from typing import TYPE_CHECKING

from networks.lazy import on_first_use

if TYPE_CHECKING:
    from networks.bundled import examples
    from networks.conflicts import Check, check
    from networks.errors import NoSolutionError, Problem, RailsimError, StudyError
    from networks.exchange.grid.exporting import export_grid
    from networks.exchange.grid.importing import import_grid
    from networks.exchange.gtfs.exporting import export_gtfs
    from networks.exchange.gtfs.importing import import_gtfs
    from networks.exchange.imported import Imported
    from networks.exchange.osm.importing import import_osm
    from networks.exchange.railml.importing import import_railml
    from networks.exchange.railtoolkit.importing import import_railtoolkit
    from networks.exchange.records.observed_days import import_observed
    from networks.files.reader import read_study
    from networks.files.starter import init_study
    from networks.files.writer import write_study
    from networks.model.lines import Line
    from networks.model.links import Link
    from networks.model.network import Network, Platform, ProfileRow, Section, Station, StationRoute
    from networks.model.trains import Closure, Incident, Request, TractionPoint, Train, TrainType
    from networks.resignalling.resignalling import Resignalling, resignal
    from networks.study import Study
else:
    __getattr__, __dir__ = on_first_use(
        __name__,
        {
            "bundled": ["examples"],
            "conflicts": ["Check", "check"],
            "errors": ["NoSolutionError", "Problem", "RailsimError", "StudyError"],
            "exchange.grid.exporting": ["export_grid"],
            "exchange.grid.importing": ["import_grid"],
            "exchange.gtfs.exporting": ["export_gtfs"],
            "exchange.gtfs.importing": ["import_gtfs"],
            "exchange.imported": ["Imported"],
            "exchange.osm.importing": ["import_osm"],
            "exchange.railml.importing": ["import_railml"],
            "exchange.railtoolkit.importing": ["import_railtoolkit"],
            "exchange.records.observed_days": ["import_observed"],
            "files.reader": ["read_study"],
            "files.starter": ["init_study"],
            "files.writer": ["write_study"],
            "model.lines": ["Line"],
            "model.links": ["Link"],
            "model.network": ["Network", "Platform", "ProfileRow", "Section", "Station", "StationRoute"],
            "model.trains": ["Closure", "Incident", "Request", "TractionPoint", "Train", "TrainType"],
            "resignalling.resignalling": ["Resignalling", "resignal"],
            "study": ["Study"],
        },
    )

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
