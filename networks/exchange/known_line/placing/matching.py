"""Which station of a timetable is which station of a known line."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping
from difflib import SequenceMatcher
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

from networks.exchange.drafts.draft import Draft, Pair
from networks.exchange.geometry import Place, crow_km
from networks.model.network import Network

# Further apart than this, stations of one name are namesakes.
_SAME_NAME_KM = 2.0
# A map puts a station on its track, and a feed may put it at the far entrance.
_LIKE_NAME_KM = 1.0
SAME_PLACE_KM = 0.3
# This share of two spellings is the same if one letter in five differs.
_LIKE_SPELLING = 0.8
_LONGEST_INITIALS, _LONGEST_ABBREVIATION = 2, 3
# Words that say only that a place is a station.
_STATION_WORDS = frozenset({"station", "bahnhof", "bf", "bhf", "estacion", "estacio", "estacao", "gare", "stazione"})
_JUNCTION_WORDS = frozenset(
    {"junction", "jn", "jct", "abzw", "abzweig", "aansluiting", "bif", "bifurcacion", "bifurcation", "bivio", "empalme"}
)


class Evidence(IntEnum):
    """Why two stations are taken to be one, the strongest first."""

    SAME_NAME = 1
    LIKE_NAME = 2
    SAME_PLACE = 3


class _Candidate(NamedTuple):
    evidence: Evidence
    apart_km: float
    published: str
    known: str


class _Name(NamedTuple):
    """A name's words in plain letters. `main` leaves out what is in brackets."""

    words: tuple[str, ...]
    main: tuple[str, ...]


def places_of(network: Network) -> dict[str, Place]:
    stations = network.stations.values()
    return {own.name: (own.lat, own.lon) for own in stations if own.lat is not None and own.lon is not None}


def is_named_as_junction(station: str) -> bool:
    return not _JUNCTION_WORDS.isdisjoint(_words(station))


def have_like_names(stop: str, station: str) -> bool:
    return _evidence(_name(stop), _name(station), apart_km=0) is not Evidence.SAME_PLACE


def are_spelt_alike(stop: str, station: str) -> bool:
    """Whether two names are one, word for word. A whole word more makes another station, as in Valence TGV."""
    own, theirs = _words(stop), _words(station)
    if len(own) != len(theirs):
        own, theirs = _without_initials(own), _without_initials(theirs)
    return bool(own) and len(own) == len(theirs) and all(map(_is_same_word, own, theirs))


def match_stations(published: list[str], places: Mapping[str, Place], network: Network) -> dict[str, str]:
    """The known station for each published one that has one. None is used twice, and a tie matches nothing."""
    return _one_to_one(sorted(_candidates(published, places, network)))


def match_stops(draft: Draft, network: Network) -> dict[str, str]:
    """The same for a draft, in which one station may be a stop for each mode, and several stops of one mode."""
    by_mode: dict[str | None, list[str]] = defaultdict(list)
    for stop in dict.fromkeys(call.station for trip in draft.trips for call in trip.calls):
        by_mode[draft.modes.get(stop)].append(stop)
    runs = {Pair((one.station, other.station)) for trip in draft.trips for one, other in pairwise(trip.calls)}
    matches: dict[str, str] = {}
    for stops in by_mode.values():
        candidates = sorted(_candidates(stops, draft.places, network))
        own = _one_to_one(candidates)
        for candidate in candidates:
            if candidate.published in own or candidate.apart_km > SAME_PLACE_KM:
                continue
            # A train that runs from one stop to another shows that they are two stations.
            fellows = (stop for stop, known in own.items() if known == candidate.known)
            if not any(Pair((candidate.published, stop)) in runs for stop in fellows):
                own[candidate.published] = candidate.known
        matches |= own
    return matches


def _one_to_one(candidates: list[_Candidate]) -> dict[str, str]:
    matches: dict[str, str] = {}
    taken: set[str] = set()
    for candidate in candidates:
        if candidate.published in matches or candidate.known in taken:
            continue
        still_open = (other for other in candidates if other.published not in matches and other.known not in taken)
        if not any(_ties(candidate, other) for other in still_open):
            matches[candidate.published] = candidate.known
            taken.add(candidate.known)
    return matches


def _ties(one: _Candidate, other: _Candidate) -> bool:
    shares_one_station = (one.published == other.published) != (one.known == other.known)
    is_as_good = (one.evidence, one.apart_km) == (other.evidence, other.apart_km)
    return shares_one_station and is_as_good and one.published != one.known


def _candidates(published: list[str], places: Mapping[str, Place], network: Network) -> Iterator[_Candidate]:
    known_places = places_of(network)
    known_names = {known: _name(known) for known in network.stations}
    for station in published:
        name = _name(station)
        for known, known_name in known_names.items():
            apart_km = None
            if station in places and known in known_places:
                apart_km = crow_km(places[station], known_places[known])
            if evidence := _evidence(name, known_name, apart_km):
                yield _Candidate(evidence, _SAME_NAME_KM if apart_km is None else apart_km, station, known)


def _evidence(one: _Name, other: _Name, apart_km: float | None) -> Evidence | None:
    if apart_km is not None and apart_km > _SAME_NAME_KM:
        return None
    if one.words == other.words:
        return Evidence.SAME_NAME
    if apart_km is None:
        # "Bergheim" may be "Bergheim (Erft)", but "Frankfurt (Oder)" is not "Frankfurt (Main)".
        return Evidence.LIKE_NAME if one.words == other.main or one.main == other.words else None
    is_part = set(one.main) <= set(other.words) or set(other.main) <= set(one.words)
    if is_part and apart_km <= _LIKE_NAME_KM:
        return Evidence.LIKE_NAME
    return Evidence.SAME_PLACE if apart_km <= SAME_PLACE_KM else None


def _without_initials(words: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(word for word in words if len(word) > _LONGEST_INITIALS or not word.isalpha())


def _is_same_word(one: str, other: str) -> bool:
    """It may be misspelt, or cut short as Kg is for Kampung. Numbers must be equal."""
    if not (one.isalpha() and other.isalpha()) or one[0] != other[0]:
        return one == other
    shorter, longer = sorted((one, other), key=len)
    letters = iter(longer)
    is_cut_short = len(shorter) <= _LONGEST_ABBREVIATION and all(letter in letters for letter in shorter)
    return is_cut_short or SequenceMatcher(a=one, b=other).ratio() >= _LIKE_SPELLING


def _name(text: str) -> _Name:
    words = _words(text)
    return _Name(words, _words(re.sub(r"\(.*?\)", " ", text)) or words)


def _words(text: str) -> tuple[str, ...]:
    letters = unicodedata.normalize("NFKD", text.casefold())
    words = re.findall(r"\w+", "".join(letter for letter in letters if not unicodedata.combining(letter)))
    return tuple([word for word in words if word not in _STATION_WORDS] or words or text.split())
