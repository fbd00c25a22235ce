"""Trains on the track. Start at `interlocking`.

`traffic` has the trains as steps, by their `layout`. The `interlocking` clears a step if its `links`, the `track_state`
and the dispatcher allow it, and the `record` keeps what happened.
"""
