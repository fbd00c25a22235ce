"""The tables of urban lines and their passengers."""

from networks.model.schema.columns import Column, Table, amount, from_column, name_column, to_column, type_column

LINES = Table(
    "lines",
    "Urban lines, each run out and back, or round a circle.",
    (
        name_column("line", "Its name.", "línea"),
        Column(
            "stations",
            "names",
            "Its stops in order. A circle ends with its first again.",
            True,
            also=("estaciones", "paradas"),
        ),
        Column(
            "doors",
            "whole",
            "Doors that passengers use. Blank: stops do not grow with demand.",
            low=1,
            also=("puertas",),
        ),
        amount("capacity", "Passengers in a train. Blank: no limit.", "capacidad"),
        type_column("A row of `train_types`. Blank: the study's only type or, failing that, the line's speed."),
        Column("one_way", "flag", "`yes`: a circle is run only in the order listed. Blank: both ways."),
    ),
    also=("líneas",),
    key=("line",),
)

DEMAND = Table(
    "demand",
    "Passengers an hour. A square matrix, with origins down the side and destinations across the top, is read too.",
    (
        from_column("Origin."),
        to_column("Destination."),
        Column("passengers", "number", "How many.", True, low=0, also=("pasajeros", "viajeros")),
    ),
    also=("demanda",),
    key=("from", "to"),
)
