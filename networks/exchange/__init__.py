"""Other people's formats: GTFS, station-by-train grids and railML."""
