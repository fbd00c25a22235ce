"""What an import and an audit say where the capacity rests on double track that nobody has confirmed."""

from collections.abc import Sequence

import pandas as pd

from capacity.line.what_if.stretches import stretch_name, stretches_of
from networks.model.network import Network, Section
from networks.study import Study
from reports.document import Columns, Grid, Item

# A round choice. A smaller loss is like that from a wrong headway or wrong delays, and is ranked among those.
_LARGE_LOSS = 0.2


def are_in_doubt(study: Study, guess: str, change: float) -> bool:
    """Whether a guess, with which the capacity moves by the share `change`, is to be confirmed before all else."""
    return bool(study.trains) and guess == "sections.tracks" and change < -_LARGE_LOSS


def remedy(network: Network) -> str:
    by_hand = "State the tracks in sections.csv, and delete tracks from its assumed cells"
    if any(section.mapped for section in network.sections):
        return f"{by_hand}."
    return f"{by_hand}; or import again with a map, or with --tracks 1 if the line is partly single."


def explanation(network: Network, spared: Sequence[Section]) -> list[Item]:
    """Why the timetable cannot tell, and the stretches to look up."""
    rows = [(stretch_name(own), sum(section.length_km for section in own)) for own in stretches_of(spared)]
    stretches = pd.DataFrame(rows, columns=["stretch", "length_km"])
    line_km = sum(section.length_km for section in network.sections)
    reason = (
        "A timetable shows a second track only where trains meet. A regular one has them meet at the same few places "
        "all day, whether the rest is single or double, so it cannot tell which. Today's trains need no second track "
        f"on {stretches['length_km'].sum():,.1f} of the {line_km:,.1f} km."
    )
    columns: Columns = {"stretch": "Assumed double, and could be single", "length_km": ("km", ",.1f")}
    caption = "Trains may cross at stations within these. Some would wait there, or move within their rounding."
    return [reason, Grid(stretches, columns, caption, most_rows=len(stretches))]
