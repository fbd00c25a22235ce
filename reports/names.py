"""Stations and trains as a page names them. The tables and the summary keep the study's own names.

"Palo Alto Station" is shown as "Palo Alto" if most stations end so, and train 3279M23314C1 as "09:20 to Fuengirola".
"""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from networks.clock import clock
from networks.model.trains import Train
from networks.study import Study

# A last word is dropped if this share of the stations has it, and at least so many.
_MOST = 2 / 3
_LEAST_SHARING = 4
# A long number, or digits and letters that alternate. "IC 501", "S1-04" and the headcode "1A23" say enough.
_OPAQUE = re.compile(r"\d{7}|(?=[^\W_]{5})[^\W\d_]*\d+[^\W\d_]+\d")
_WORD = re.compile(r"[^\s,;()]*[^\s,;().:]")


class Names:
    """Rewrites finished text, so that every sentence, table and chart of a page agrees."""

    def __init__(self, study: Study) -> None:
        self._stations = _short_stations(study.network.stations, study.name)
        self._trains = _train_labels(study.trains, self._stations)
        self._shortens = any(name != short for name, short in self._stations.items())
        longest_first = sorted(self._stations, key=len, reverse=True) if self._shortens else []
        self._any_station = re.compile(rf"(?<!\w)(?:{'|'.join(map(re.escape, longest_first))})(?!\w)")
        self._known: dict[str, str] = {}

    def shown(self, text: str) -> str:
        if text not in self._known:
            short = text
            if self._shortens:
                short = self._any_station.sub(lambda found: self._stations[found[0]], short)
            if self._trains:
                short = _WORD.sub(lambda found: self._labelled(found[0]), short)
            self._known[text] = short
        return self._known[text]

    def within(self, value: Any) -> Any:
        """A copy of plain data, with all its text rewritten."""
        if not (self._shortens or self._trains):
            return value
        if isinstance(value, str):
            return self.shown(value)
        if isinstance(value, Mapping):
            return {self.within(key): self.within(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [self.within(item) for item in value]
        return value

    def _labelled(self, word: str) -> str:
        """A conflict lists several trains with bars between them, and an id may have a bar of its own."""
        if word in self._trains:
            return self._trains[word]
        for bar in re.finditer(r"\|", word):
            if (first := word[: bar.start()]) in self._trains:
                return f"{self._trains[first]}, {self._labelled(word[bar.end() :])}"
        return word


def _short_stations(names: Collection[str], title: str) -> dict[str, str]:
    """The operator's name, known from the study's title, goes too where it stands before the shared word."""
    endings = Counter(name.rpartition(" ")[2] for name in names if " " in name)
    shared = [word for word, count in endings.items() if count >= max(_MOST * len(names), _LEAST_SHARING)]
    if not shared:
        return {name: name for name in names}
    rests = {name: name.removesuffix(f" {shared[0]}") for name in names}
    before = Counter(rest.rpartition(" ")[2] for rest in rests.values() if " " in rest)
    for word in re.findall(r"\w+", title):
        if before[word] >= _LEAST_SHARING:
            rests = {name: rest.removesuffix(f" {word}") for name, rest in rests.items()}
    uses = Counter(rests.values())
    return {name: rest if uses[rest] == 1 and _reads_as_name(rest) else name for name, rest in rests.items()}


def _reads_as_name(text: str) -> bool:
    """What is left of "14 St" does not."""
    return re.search(r"[^\W\d]{3}", text) is not None


def _train_labels(trains: Sequence[Train], stations: Mapping[str, str]) -> dict[str, str]:
    """Each opaque id's shortest label that no other train has."""
    choices = {}
    for train in trains:
        if _OPAQUE.search(train.name) and train.name not in stations:
            time = clock(train.departures_s[0])[:-3]
            origin = stations[train.stations[0]]
            destination = stations[train.stations[-1]]
            choices[train.name] = (f"{time} to {destination}", f"{time} {origin} to {destination}")
    uses = Counter(label for labels in choices.values() for label in labels)
    labelled = {}
    for name, labels in choices.items():
        labelled[name] = next((label for label in labels if uses[label] == 1), f"{labels[0]} ({name})")
    return labelled
