"""The one occupancy model. Start at `blocking_times`, which says what a train holds, from when and until when.

`resources` lists what there is to hold, `rules` says how each kind is shared, and `path_holds` when a path needs it.
`routing`, `assigning` and `turning` fill in tracks, platforms and turns. `worksites` and `passages` are for works that
leave the line open, and `linking` for trains that wait for one another.
"""
