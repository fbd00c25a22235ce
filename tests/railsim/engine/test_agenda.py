"""The agenda of a compiled run, against a sorted list."""

from random import Random

import pytest

from railsim.engine.agenda import Agenda


@pytest.mark.parametrize("at_once", [1, 10, 200])
def test_events_come_by_time_then_precedence_then_as_they_were_added(at_once):
    rng = Random(at_once)
    agenda, expected, now_s = Agenda(anyone=None), [], 0
    for serial in range(2000):
        time_s, precedence = now_s + rng.randrange(30), rng.randrange(2)
        rng.choice([agenda.add, agenda.add, agenda.add_distant])(time_s, precedence, serial, None)
        expected = sorted([*expected, (time_s, precedence, serial)])
        while len(expected) > rng.randint(at_once - 1, at_once + 2) * (serial < 1999):
            assert not agenda.is_empty
            now_s, precedence, _, kind, _ = agenda.pop()
            assert (now_s, precedence, kind) == expected.pop(0)
    assert agenda.is_empty
