"""A new timetable for late trains, incidents and closures. Start at `rescheduling.py`.

`disruption` says what has gone wrong, `duties` what each vehicle can still do, and `model` puts that to the solver.
`search` improves on `first_answer`, with the compiled `retiming` and `branching`, and `decisions` says what changed.
`answer` joins those for trains that all run, and `cancelling` asks it about one set of trains after another.
"""
