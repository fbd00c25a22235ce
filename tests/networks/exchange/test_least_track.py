"""The least track that a timetable needs, where its double track is only assumed."""

from dataclasses import replace

from networks import check
from networks.exchange.drafts.least_track import on_least_track
from reports.parts.import_verdict import Review, first_to_confirm
from tests.networks.exchange.test_guesses import drafted

# They meet half way between A and B, and nowhere else.
MEET_ON_THE_WAY = ("A 8:00 B 8:10 C 8:20 D 8:30", "D 7:40 C 7:50 B 8:00 A 8:10")


def tracks(study):
    return [study.network.section(*step).tracks for step in ("AB", "BC", "CD")]


def test_a_second_track_stays_only_where_trains_meet_and_the_timetable_still_runs():
    study = drafted(*MEET_ON_THE_WAY).study
    least = on_least_track(study)
    assert (tracks(study), tracks(least)) == ([2, 2, 2], [2, 1, 1])
    assert least.network.canton("B", "C")[0].stations == ("B", "C", "D")
    assert check(least).conflicts.empty


def test_trains_that_cross_at_a_station_keep_a_loop_and_the_separation_that_rounding_leaves():
    least = on_least_track(drafted(*MEET_ON_THE_WAY, "D 8:10 C 8:20 B 8:30 A 8:40").study)
    assert (tracks(least), least.network.has_loop("C")) == ([2, 1, 1], True)
    assert least.settings.operation.separation_s == 30


def test_a_wait_that_is_not_printed_needs_no_second_track():
    """The first train is due at C a minute after the third leaves it."""
    trips = (*MEET_ON_THE_WAY, "D 8:09 C 8:19 B 8:29 A 8:39")
    assert tracks(on_least_track(drafted(*trips).study)) == [2, 1, 1]


def test_trains_may_still_follow_each_other_within_a_canton():
    least = on_least_track(drafted(*MEET_ON_THE_WAY, "A 8:04 B 8:14 C 8:24 D 8:34").study)
    assert tracks(least) == [2, 1, 1]
    assert check(least).conflicts.empty


def test_an_import_asks_for_the_tracks_first():
    words = first_to_confirm(Review.of(drafted(*MEET_ON_THE_WAY)))
    assert words.startswith("Confirm first: double track on B – D, and quote no capacity until then.")
    assert "--tracks 1" in words


def test_confirmed_track_stays():
    study = drafted(*MEET_ON_THE_WAY).study
    confirmed = replace(study.network.section("C", "D"), assumed=())
    assert tracks(on_least_track(replace(study, network=study.network.changed(sections=[confirmed])))) == [2, 1, 2]


def test_an_import_with_one_track_has_none_to_spare():
    study = drafted(*MEET_ON_THE_WAY, tracks=1).study
    assert on_least_track(study).network.sections == study.network.sections
