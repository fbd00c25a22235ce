"""A published timetable on a line that is already known. Start with `building.study_on`.

`placing` puts the trips on the line. `correcting` then changes what `model.provenance` leaves open.
`rough_times` and `second_track` are other readings of a timetable that fits single track badly.
"""
