"""Turning trains short, where `reschedule.cancel_s` allows it. Start at `search.py`.

`cuttable` says where each train may be cut, and `model` picks the cuts that would cost least if no train were in
another's way. `service` makes those into a timetable of its own, which is rescheduled like any other, and
`decisions` says what is cancelled and who turns where.
"""
