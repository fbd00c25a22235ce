"""The warning that says what an export does not keep, and that it shows guesses as if they were facts."""

import logging
from collections.abc import Iterable

from networks.errors import some
from networks.study import Study
from networks.uses.unused import unused


def warn_of_losses(study: Study, export: str, marks: str, others: Iterable[str] = ()) -> None:
    """`marks` says what becomes of the marks on assumed values.

    Python prints the warning on standard error, unless the caller has set up logging.
    """
    lost = [*unused(export, [study]), *others]
    reached = {name for train in study.trains for name in train.stations}
    if unserved := [name for name in study.network.stations if name not in reached]:
        lost.append(f"the stations that no train reaches ({some(unserved)})")
    sentences = [f"this export does not keep: {'; '.join(lost)}."] if lost else []
    if guesses := study.unconfirmed():
        sentences.append(f"{marks}. Assumed: {'; '.join(guesses)}.")
    if sentences:
        logging.getLogger(__name__).warning(
            "Warning: %s Export a folder or a workbook to keep everything.", " ".join(sentences)
        )
