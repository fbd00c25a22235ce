"""Where two trains of a repeating timetable share track, and the rules that this makes for any length of cycle.

They meet once in every cycle, so one whole number orders them: the repeat of the second train that comes next after
the first. It is stated as one choice for each repeat that it could pass, which solvers handle far better.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from capacity.solvers.precedences.table import ALWAYS, Integers, PrecedenceTable, padded
from capacity.solvers.program import Program
from capacity.timetables.model.ordering import Precedences
from capacity.timetables.model.paths import Literals, VariablePath
from networks.occupancy.resources import Resource

_ENDLESS_S = 1 << 40


class Meeting(NamedTuple):
    """What must hold for the second train to follow the first on a stretch, and for the first to follow the second.

    `in_turn` is True where the second is known to follow the first within the cycle. It counts only `when` both
    are on the track or platform concerned. `resources` are those of the stretch that decide how close they can come.
    """

    first: VariablePath
    second: VariablePath
    follows: Precedences
    leads: Precedences
    in_turn: bool
    when: Literals = ()
    resources: tuple[Resource, ...] = ()


class Repeats(NamedTuple):
    """For each meeting, which repeat of its second train comes next after the first.

    It is `earliest`, plus one for each true choice among so many `choices`, which are numbered from `first_choice`.
    """

    earliest: Integers
    choices: Integers
    first_choice: Integers

    @property
    def variables(self) -> range:
        return range(int(self.first_choice[0]), int(self.first_choice[-1] + self.choices[-1]))

    def chosen(self, values: Integers) -> Integers:
        so_far = np.concatenate([[0], np.cumsum(values)])
        return np.asarray(self.earliest + so_far[self.first_choice + self.choices] - so_far[self.first_choice])

    def values_for(self, repeats: Integers) -> dict[int, int]:
        """What the choices are for these repeats."""
        meeting, nth = _each_of(self.choices)
        is_later = repeats[meeting] > self.earliest[meeting] + nth
        return dict(zip((self.first_choice[meeting] + nth).tolist(), is_later.astype(int).tolist(), strict=True))

    def in_order(self) -> list[tuple[int, int]]:
        """Each choice with the next of its meeting, which can be true only if it is too."""
        meeting, nth = _each_of(np.maximum(self.choices - 1, 0))
        return [(choice, choice + 1) for choice in (self.first_choice[meeting] + nth).tolist()]


class MeetingTable:
    """The precedences of all meetings, a row for each. `meeting` numbers its meeting, and `leads` says which side."""

    def __init__(self, meetings: Sequence[Meeting]) -> None:
        rows = [
            (number, leads, before.variable, after.variable, before.offset - after.offset)
            for number, meeting in enumerate(meetings)
            for leads, precedences in enumerate((meeting.follows, meeting.leads))
            for before, after in precedences
        ]
        self.meeting, leads, before, after, gap_s = np.array(rows, dtype=np.int64).reshape(-1, 5).T
        self.leads = leads == 1
        when = padded([meeting.when for meeting in meetings])
        self._rows = PrecedenceTable(before, after, gap_s, when[self.meeting])
        self._in_turn = np.array([meeting.in_turn for meeting in meetings], dtype=bool)
        self._of_two_trains = np.array([meeting.first is not meeting.second for meeting in meetings], dtype=bool)

    def repeats(self, program: Program, cycle_s: int) -> Repeats:
        """Give the program a choice for each repeat that the windows of the two trains allow."""
        lows, highs = np.array(program.lows), np.array(program.highs)
        least_s, most_s = self._room_s(highs[self._rows.after] - lows[self._rows.before] - self._rows.gap)
        earliest = np.where(self._in_turn, 0, -(-least_s // cycle_s))
        choices = np.where(self._in_turn, 0, np.maximum(1 + most_s // cycle_s - earliest, 0))
        first_choice = len(program.lows) + np.cumsum(choices) - choices
        program.lows += [0] * int(choices.sum())
        program.highs += [1] * int(choices.sum())
        return Repeats(earliest, choices, first_choice)

    def keeping_apart(self, program: Program, repeats: Repeats, cycle_s: int, buffer_s: int) -> PrecedenceTable:
        """Some repeat of each second train follows the first, and leads the first's next repeat."""
        row, nth = _each_of(repeats.choices[self.meeting] + 1)
        meeting = self.meeting[row]
        choice = repeats.first_choice[meeting] + nth
        at_least = np.where(nth > 0, choice - 1, ALWAYS)
        at_most = np.where(nth < repeats.choices[meeting], ~choice, ALWAYS)
        table = self._shifted(row, repeats.earliest[meeting] + nth, cycle_s)
        table = table._replace(
            gap=table.gap + buffer_s * self._of_two_trains[meeting],
            when=np.column_stack([table.when, np.where(self.leads[row], at_least, at_most)]),
        )
        # On a long line most pairs of trains are never near each other on a stretch, and need no rule there.
        lows, highs = np.array(program.lows), np.array(program.highs)
        return table.rows(lows[table.after] < highs[table.before] + table.gap)

    def in_this_order(self, repeats: Integers, cycle_s: int) -> PrecedenceTable:
        """Its rows, for a repeat of each meeting."""
        return self._shifted(np.arange(len(self.meeting)), repeats[self.meeting], cycle_s)

    def nearest_repeats(self, sketch: Integers, cycle_s: int) -> Integers:
        """For each meeting, the order that these times come closest to keeping."""
        least_s, most_s = self._room_s(sketch[self._rows.after] - sketch[self._rows.before] - self._rows.gap)
        return np.asarray(np.rint((least_s + most_s + cycle_s) / 2 / cycle_s), dtype=np.int64)

    def _room_s(self, slack_s: Integers) -> tuple[Integers, Integers]:
        """For each meeting, how much later the second train must be to follow the first, and may be to lead it."""
        least_s, most_s = np.full((2, len(self._in_turn)), _ENDLESS_S)
        np.minimum.at(least_s, self.meeting[~self.leads], slack_s[~self.leads])
        np.minimum.at(most_s, self.meeting[self.leads], slack_s[self.leads])
        return -least_s, most_s

    def _shifted(self, row: Integers, repeat: Integers, cycle_s: int) -> PrecedenceTable:
        table = self._rows.rows(row)
        return table._replace(gap=table.gap - np.where(self.leads[row], 1 - repeat, repeat) * cycle_s)


def _each_of(counts: Integers) -> tuple[Integers, Integers]:
    """For counts of 2 and 3: their numbers, 0 0 1 1 1, and 0 1 0 1 2."""
    numbers = np.repeat(np.arange(len(counts)), counts)
    return numbers, np.arange(len(numbers)) - (np.cumsum(counts) - counts)[numbers]
