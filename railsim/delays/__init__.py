"""A timetable under random delays, many times over. Start at `replaying`.

An `experiment` draws `disturbances`, runs them in the engine or in the `fast_replay`, and `accounts` for
each second of delay. `blame` traces the knock-ons, and `causes` adds them up. `first_day` keeps the detail of one run,
and `propagation` follows one delay from train to train. `fragility` sums up the `late_starts` of every train in turn.
"""
