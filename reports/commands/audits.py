"""Commands that measure capacity and reliability."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, BadParameter, Option

from reports.commands import head_start
from reports.commands.exchange import FeedDate, Routes, Tracks, Via
from reports.commands.head_start import HeadStart
from reports.commands.lateness import Late, lateness
from reports.commands.options import (
    Cluster,
    Figures,
    FirstLimit,
    Jobs,
    Json,
    Out,
    Overrides,
    PolicyName,
    Replications,
    Seed,
    Source,
)
from reports.commands.raw_files import Sources, run_on_import
from reports.commands.running import Output, load, run

if TYPE_CHECKING:
    from networks import Study

Between = Annotated[
    list[str] | None, Option(metavar="'A|B'", help="Give the free paths between two stations. May be repeated.")
]
Stretch = Annotated[
    str | None, Option("--between", metavar="'A|B'", help="Only the stretch between two stations. Default: the line.")
]


def _two_stations(text: str) -> tuple[str, str]:
    if text.count("|") != 1:
        raise BadParameter("write two stations with | between them, such as 'Tunja|Sogamoso'", param_hint="--between")
    start, _, end = text.partition("|")
    return start, end


def audit(
    source: Annotated[
        str | None,
        Argument(
            metavar="STUDY|MAP|FEED",
            help="A study or an example's name, an .osm or .osm.pbf map, or a GTFS feed as a zip file or a folder.",
        ),
    ] = None,
    start: Annotated[str | None, Option("--from", metavar="STATION", help="With a map: the first station.")] = None,
    end: Annotated[str | None, Option("--to", metavar="STATION", help="With a map: the last station.")] = None,
    via: Via = None,
    feed: Annotated[Path | None, Option("--feed", metavar="FEED", help="A GTFS feed with the line's trains.")] = None,
    date: FeedDate = None,
    route: Routes = None,
    tracks: Tracks = None,
    between: Between = None,
    replications: Replications = 50,
    seed: Seed = 0,
    jobs: Jobs = None,
    cluster: Cluster = None,
    time_limit: FirstLimit = None,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    figures: Figures = None,
) -> None:
    """How many trains a line can carry, and what to change first.

    A map or a feed is imported first, and kept in the folder study/ beside the report.
    """
    import capacity

    pairs = [_two_stations(text) for text in between or ()]
    sources = Sources(
        named=source,
        start=start,
        end=end,
        via=via or (),
        given_feed=feed,
        date=date,
        routes=route or (),
        tracks=tracks,
    )
    sources.require_fitting()
    ahead = HeadStart(head_start.AUDIT, jobs, cluster)

    def audited(study: "Study") -> "capacity.Audit":
        return capacity.audit(
            study,
            between=pairs,
            replications=replications,
            seed=seed,
            jobs=jobs,
            cluster=cluster,
            time_limit_s=time_limit,
        )

    output = Output("audit", out, as_json, figures)
    if sources.study is None:
        run_on_import(output, sources, overrides, audited, ahead)
    else:
        study = load(sources.study, overrides)
        run(output, [study], lambda: audited(study), ahead=ahead)


def sensitivity(
    source: Source,
    practical: Annotated[bool, Option(help="Also measure the headroom, which takes most of the time.")] = True,
    between: Stretch = None,
    replications: Replications = 50,
    seed: Seed = 0,
    jobs: Jobs = None,
    cluster: Cluster = None,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    figures: Figures = None,
) -> None:
    """Capacity against speed, distance between crossing stations, separation and delays."""
    import capacity

    ends = None if between is None else _two_stations(between)
    ahead = HeadStart(head_start.SENSITIVITY, jobs, cluster) if practical else None
    study = load(source, overrides)
    run(
        Output("sensitivity", out, as_json, figures),
        [study],
        lambda: capacity.sensitivity(
            study,
            practical=practical,
            replications=replications,
            seed=seed,
            jobs=jobs,
            cluster=cluster,
            between=ends,
        ),
        ahead=ahead,
    )


def simulate(
    source: Source,
    policy: Annotated[PolicyName, Option(help="How trains are dispatched.")] = PolicyName.first_come,
    replications: Replications = 100,
    late: Late = None,
    seed: Seed = 0,
    jobs: Jobs = None,
    cluster: Cluster = None,
    time_limit: FirstLimit = None,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    figures: Figures = None,
) -> None:
    """Replay the timetable under random delays, and trace each delay to its cause."""
    import capacity

    late_s = lateness(late or [])
    ahead = HeadStart(head_start.replaying(policy), jobs, cluster)
    study = load(source, overrides)
    run(
        Output("simulate", out, as_json, figures),
        [study],
        lambda: capacity.simulate(
            study,
            policy.value,
            replications=replications,
            seed=seed,
            jobs=jobs,
            cluster=cluster,
            time_limit_s=time_limit,
            late_s=late_s,
        ),
        ahead=ahead,
    )


def compare(
    sources: Annotated[
        list[str],
        Argument(
            metavar="A B ...",
            help="Studies, the first as the reference. One alone is set beside itself without its closures.",
        ),
    ],
    policy: Annotated[PolicyName, Option(help="How trains are dispatched.")] = PolicyName.first_come,
    replications: Replications = 100,
    seed: Seed = 0,
    jobs: Jobs = None,
    time_limit: FirstLimit = None,
    out: Out = None,
    overrides: Overrides = None,
    as_json: Json = False,
    figures: Figures = None,
) -> None:
    """Set studies side by side, under the same random delays."""
    import capacity

    ahead = HeadStart(head_start.comparing(policy), jobs)
    studies = [load(source, overrides) for source in sources]
    run(
        Output("compare", out, as_json, figures),
        studies,
        lambda: capacity.compare(
            studies, policy.value, replications=replications, seed=seed, jobs=jobs, time_limit_s=time_limit
        ),
        ahead=ahead,
    )
