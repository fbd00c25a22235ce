"""Simulating a study, whether it has a timetable or only requests."""

from collections.abc import Mapping
from dataclasses import replace

from networks.study import Study
from railsim.delays.late_starts import checked_lateness
from railsim.delays.replaying import Simulation, replay
from railsim.dispatching.policies import Policy
from railsim.parallel import check_replications


def simulate(
    study: Study,
    policy: str | Policy = "first-come",
    *,
    replications: int = 100,
    seed: int = 0,
    jobs: int | None = None,
    cluster: str | None = None,
    time_limit_s: float | None = None,
    late_s: Mapping[str, float] | None = None,
) -> Simulation:
    """Replay the timetable under random delays. A study with only requests is optimised first.

    Without `time_limit_s` that search does a fixed amount of work, and so ends alike on every run.
    Every train is also made ten minutes late in turn. `late_s` names late trains to follow, with their seconds.
    """
    check_replications(replications, seed)
    checked_lateness(late_s or {}, [train.name for train in study.trains or study.requests])
    timed, planned = study, None
    if not study.trains:
        from capacity.timetables.timetabling import with_timetable  # The optimiser is slow to import.

        timed, planned = with_timetable(study, time_limit_s)
    result = replay(
        timed,
        policy,
        replications=replications,
        seed=seed,
        jobs=jobs,
        cluster=cluster,
        late_s=late_s,
        each_late=True,
    )
    return replace(result, study=study, timetable_status=planned.status if planned else None)
