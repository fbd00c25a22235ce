"""What a file states and the study does not hold, so that nothing is dropped in silence."""

from collections import Counter
from collections.abc import Iterator
from xml.etree.ElementTree import Element

from networks.errors import some
from networks.exchange.railml.signals import is_main
from networks.exchange.railml.times import SCOPES

# The elements that are read, each with the attributes that are read or that follow from those.
_READ = {
    "railml": "version",
    "infrastructure": "version timetableRef rollingstockRef",
    "rollingstock": "version infrastructureRef timetableRef",
    "timetable": "version infrastructureRef rollingstockRef",
    "track": "type mainDir infraAttrGroupRef",
    "trackBegin": "",
    "trackEnd": "",
    "bufferStop": "",
    "openEnd": "",
    "macroscopicNode": "ocpRef",
    "connection": "ref orientation course passable trainRef trainPartRef ocpRef connOperation minConnTime "
    "maxConnTime operatingPeriodRef notGuaranteed nonConnection",
    "switch": "type trackContinueCourse normalPosition",
    "crossing": "type trackContinueCourse normalPosition",
    "crossSection": "ocpRef type dir",
    "speedChange": "dir vMax profileRef etcsTrainCategory trainCategory status signalised",
    "infraAttributes": "",
    "infraAttrGroupRef": "ref",
    "speed": "vMax profileRef etcsTrainCategory trainCategory status",
    "speedProfile": "influence maxAxleLoad maxMeterLoad operatingPeriodRef trainProtectionSystem verbalConstraint",
    "gradientChange": "dir slope",
    "radiusChange": "dir radius",
    "signal": "dir type function ocpStationRef stationOcpRef",
    "line": "",
    "trackRef": "ref",
    "ocp": "abbrevation abbreviation",
    "propOther": "status",
    "timetablePeriod": "startDate endDate",
    "category": "",
    "formation": "",
    "trainPart": "trainNumber categoryRef timetablePeriodRef cancellation",
    "formationTT": "formationRef",
    "ocpTT": "ocpRef ocpType trackInfo trackRef trainReverse",
    "times": "scope arrival arrivalDay departure departureDay",
    "sectionTT": "distance percentageSupplement",
    "runTimes": "minimalTime operationalReserve additionalReserve",
    "stopDescription": "commercial operatingPeriodRef",
    "trackInfo": "track",
    "stopTimes": "minimalTime operationalReserve additionalReserve",
    "train": "type trainNumber cancellation",
    "trainPartSequence": "pathStatus categoryRef",
    "trainPartRef": "ref position",
}
_READ_WHOLE = ("states", "holidays", "operatingPeriod", "operatingPeriodRef", "geoCoord")
_ABOUT_THE_FILE = ("metadata", "infrastructureVisualizations", "additionalName", "designator")
_LABELS = ("id", "name", "code", "description", "pos", "absPos", "sequence")
# What a known line states for itself.
_OF_THE_LINE = ("track", "speedChange", "gradientChange", "radiusChange", "signal", "runTimes", "stopTimes")
_MOST_NAMED = 60


def unread_note(root: Element) -> list[str]:
    counts = Counter(_unread(root))
    if not counts:
        return []
    return [f"The file also states these, which were not used: {_counted(counts)}."]


def superseded_note(root: Element, line_name: str) -> list[str]:
    counts = Counter(element.tag for element in root.iter() if element.tag in _OF_THE_LINE)
    if not counts:
        return []
    return [f'The line is that of "{line_name}", so these in the file were not used for it: {_counted(counts)}.']


def _counted(counts: Counter[str]) -> str:
    return some([f"{name} ({count:,})" for name, count in counts.items()], _MOST_NAMED)


def _unread(element: Element) -> Iterator[str]:
    """The outermost elements that are not read, and the attributes of those that are. A mere container is opened."""
    if element.tag in _READ_WHOLE or element.tag in _ABOUT_THE_FILE:
        return
    if element.tag not in _READ and element.attrib:
        yield element.tag
        return
    if kind := _unread_kind(element):
        yield f"{element.tag} {kind}"
        return
    read = _READ.get(element.tag, "").split()
    for key in element.attrib:
        if key not in read and key not in _LABELS and not key.startswith("{http://www.w3.org/"):
            yield f"{element.tag}@{key.rpartition('}')[2]}"
    for child in element:
        if (element.tag, child.tag) == ("sectionTT", "trackRef"):
            yield "trackRef of sectionTT"
        else:
            yield from _unread(child)


def _unread_kind(element: Element) -> str | None:
    """Of some elements, only certain kinds are read."""
    if element.tag == "signal" and not is_main(element):
        return "other than main"
    if element.tag == "trackInfo" and element.get("operatingPeriodRef"):
        return "for some days"
    if element.tag == "times" and element.get("scope", SCOPES[0]) not in SCOPES:
        return f"of scope {element.get('scope')}"
    if element.tag in ("runTimes", "stopTimes") and element.attrib and not element.get("minimalTime"):
        return "without minimalTime"
    return None
