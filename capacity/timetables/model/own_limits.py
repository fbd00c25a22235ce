"""A train's own limits: how long each of its runs and stops, and its whole journey, may take.

Its events are numbered as in a pattern: 2i is the arrival at station i, and 2i + 1 the departure.
"""

from capacity.timetables.model.course import Course


def keep_own_limits(course: Course, times_s: list[int]) -> None:
    """Put these times back as little as it takes. The train stops where it has to, or is to leave later than it passes.

    The course must allow its own quickest journey.
    """
    while True:
        stops = _run_and_stop_long_enough(course, times_s)
        if not _run_and_stop_no_longer(course, times_s, stops):
            return


def _run_and_stop_long_enough(course: Course, times_s: list[int]) -> list[bool]:
    """Work forwards, and return where the train is at rest."""
    origin = course.calls[0]
    times_s[1] = max(times_s[1], times_s[0] + origin.least_s)
    if origin.most_s is not None:
        times_s[0] = max(times_s[0], times_s[1] - origin.most_s)
    stops = [True]
    for index, call in enumerate(course.calls[1:]):
        left = 2 * index + 1
        comes = 2 * index + 2
        leaves = 2 * index + 3
        at_rest = course.planned_rests[index + 1]
        dwell_s = call.least_s if at_rest else 0
        if not at_rest and call.most_s != 0:
            passes_s = course.arrival_s(index, (stops[-1], False), times_s[left], times_s[comes])
            if times_s[leaves] > passes_s:
                at_rest = True
                dwell_s = max(call.least_s, 1)
        if call.most_s == 0:
            times_s[comes] = max(times_s[comes], times_s[leaves])
        times_s[comes] = course.arrival_s(index, (stops[-1], at_rest), times_s[left], times_s[comes])
        times_s[leaves] = max(times_s[leaves], times_s[comes] + dwell_s)
        stops.append(at_rest)
    return stops


def _run_and_stop_no_longer(course: Course, times_s: list[int], stops: list[bool]) -> bool:
    """Work backwards, and say whether anything moved."""
    before_s = times_s[:]
    for index in reversed(range(len(course.legs))):
        left = 2 * index + 1
        comes = 2 * index + 2
        leaves = 2 * index + 3
        if (most_s := course.calls[index + 1].most_s) is not None:
            times_s[comes] = max(times_s[comes], times_s[leaves] - most_s)
        times_s[left] = max(times_s[left], times_s[comes] - course.run_s(index, stops[index], stops[index + 1])[1])
    if course.longest_s is not None and times_s[-1] - times_s[1] > course.longest_s:
        times_s[1] = times_s[-1] - course.longest_s
        if course.has_inertia:
            # The stops that it made to wait may be what takes too long. Leaving later, it may not need them.
            times_s[:] = [times_s[1]] * len(times_s)
    return times_s != before_s
