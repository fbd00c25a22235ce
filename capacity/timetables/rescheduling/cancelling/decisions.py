"""What is cancelled and who turns where, as a dispatcher would say it."""

from collections.abc import Iterator, Mapping, Sequence

from capacity.timetables.rescheduling.cancelling.service import CutService, TrainPart
from capacity.timetables.rescheduling.decisions import Decision, short_time
from networks.model.trains import Train, workings


def cutting_decisions(service: CutService, new: Sequence[Train]) -> list[Decision]:
    """`new` are the parts as they now run."""
    trains = {train.name: train for train in new}
    cancellations = (_cancellation(service, part) for part in service.cancelled)
    return [*cancellations, *_turns(service, trains), *_ends_of_day(service, trains), *_lost_links(service)]


def _cancellation(service: CutService, part: TrainPart) -> Decision:
    name = part.whole.name
    start, *_, end = part.planned.stations
    resumed = next((own for own in service.parts if own.starts == part.ends), None)
    if part.is_whole:
        words = f"Cancel {name}, from {start} to {end}"
    elif not part.legs.start:
        words = f"Start {name} at {end}, instead of {start}"
    elif resumed:
        words = f"End {name} at {start}, and start it again at {end} as {resumed.name}"
    else:
        words = f"End {name} at {start}, instead of {end}"
    return _decision(part.planned.departures_s[0], "cancel", name, start, words)


def _turns(service: CutService, trains: Mapping[str, Train]) -> Iterator[Decision]:
    ending = {part.ends: trains[part.name] for part in service.parts}
    starting = {part.starts: part for part in service.parts}
    for turn in service.cuts.turns:
        formed = trains[starting[turn.starts].name]
        due_s = starting[turn.starts].planned.departures_s[0]
        station, leaves_s = formed.stations[0], formed.departures_s[0]
        arrival = ending.get(turn.ends)
        name = arrival.name if arrival else turn.ends.train
        turns_back = arrival and arrival.stations[-2] == formed.stations[1]
        what = f"Turn {name}" if turns_back else f"Keep the vehicle of {name}"
        words = f"{what} at {station} to form {formed.name}, which leaves at {short_time(leaves_s)}"
        if leaves_s > due_s:
            words += f", instead of {short_time(due_s)}"
        yield _decision(leaves_s, "turn", name, station, words)._replace(other_train=formed.name)


def _ends_of_day(service: CutService, trains: Mapping[str, Train]) -> Iterator[Decision]:
    """Vehicles that end the day out of place. Two that have only swapped their work do not."""
    planned = {working[0].vehicle: working for working in workings(service.planned)}
    last_visits = {(working[-1].name, len(working[-1].stations) - 1) for working in planned.values()}
    for vehicle, parts in service.workings.items():
        if parts and parts[-1].ends in last_visits:
            continue
        last = trains[parts[-1].name] if parts else planned[vehicle][0]
        visit = -1 if parts else 0
        station, due_at = last.stations[visit], planned[vehicle][-1].stations[-1]
        words = f"Vehicle {vehicle} ends its day at {station}" + (f", instead of {due_at}" if station != due_at else "")
        yield _decision(last.arrivals_s[visit], "vehicle", last.name, station, words)


def _lost_links(service: CutService) -> Iterator[Decision]:
    planned = {train.name: train for train in service.planned}
    for link, kept in service.links.items():
        if kept is None:
            onward = planned[link.to_train]
            time_s = onward.departures_s[onward.stations.index(link.station)]
            words = f"The connection from {link.train} to {link.to_train} at {link.station} is lost"
            yield _decision(time_s, "connection", link.to_train, link.station, words)._replace(other_train=link.train)


def _decision(time_s: int, kind: str, train: str, station: str, words: str) -> Decision:
    return Decision(time_s, kind, train, station, other_train="", instead_of="", wait_s=0, decision=words)
