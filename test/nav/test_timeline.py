"""Which times are believed, held or refused. Times are in milliseconds."""

from collections import defaultdict

import pytest

from bynav_driver.nav.timing.timeline import Gap, Jump, Timeline
from bynav_driver.protocol.units import MILLISECOND

START, STEADY = 10**9, 10**6
HOUR = 3_600_000


def at(milliseconds):
    return (START + milliseconds) * MILLISECOND


class Stream:
    def __init__(self, live=False):
        self.believed, self.refused, self.jumps = [], [], []
        self.gaps = 0
        self.timeline = Timeline(at(0), live=live)
        self.paces = defaultdict(self.timeline.new_pace)
        self.wait(STEADY)

    def note(self, findings):
        for each in findings:
            if isinstance(each, Gap):
                self.gaps += 1
            elif isinstance(each, Jump):
                self.jumps.append(each.time // MILLISECOND - START)
            else:
                (self.believed if each.is_believed else self.refused).append(each.item)

    def wait(self, milliseconds):
        self.timeline.steady += milliseconds * MILLISECOND
        return self

    def send(self, *times, log="main"):
        for time in times:
            if self.timeline.passes(self.paces[log], at(time)):
                self.believed.append(time)
            else:
                self.note(self.timeline.weigh(self.paces[log], at(time), time))
        return self

    def estimate(self, uptime=None, own_epoch=False):
        _, time = self.timeline.estimate(
            self.paces["main"], uptime and uptime * MILLISECOND, own_epoch
        )
        return time and time / MILLISECOND - START

    @property
    def verdicts(self):
        return self.believed, self.refused, self.jumps


def running(period=100, live=False):
    """A stream that has reached 0, with its verdicts so far cleared."""
    stream = Stream(live).send(-2 * period, -period, 0)
    assert stream.verdicts == ([-2 * period, -period, 0], [], [-2 * period])
    stream.believed, stream.jumps = [], []
    return stream


@pytest.mark.parametrize(("period", "reach"), [(10, 16), (100, 150), (1000, 1050)])
def test_a_step_a_little_over_the_period_is_believed_at_once(period, reach):
    assert running(period).send(reach).believed == [reach]
    assert running(period).send(reach + 1).believed == []


def test_a_log_goes_on_at_its_pace_while_another_is_held():
    stream = running().send(3000, log="other").send(150)
    assert stream.verdicts == ([150], [], [])


def test_a_new_log_may_be_five_milliseconds_ahead():
    assert running().send(5, log="other").believed == [5]
    assert running().send(6, log="other").believed == []


@pytest.mark.parametrize(
    ("live", "time", "believed"), [(True, 2005, [2005]), (True, 2006, []), (False, 2000, [])]
)
def test_a_gap_is_believed_at_once_if_as_long_has_passed_on_a_live_link(live, time, believed):
    assert running(live=live).wait(2000).send(time).believed == believed


@pytest.mark.parametrize(
    ("times", "verdicts"),
    [
        ((3000, 3100, 3200, 3300), ([3000, 3100, 3200, 3300], [], [])),
        ((3000, 3100, 100), ([100], [3000, 3100], [])),
        ((3000, 100), ([100], [3000], [])),
        ((200, 100), ([200, 100], [], [])),
        ((-9000, 100), ([100], [-9000], [])),
        ((-9000, -8700, -8400), ([-9000, -8700, -8400], [], [-9000])),
        ((-5000,), ([-5000], [], [])),
        ((HOUR, 3000, 3100, 3200, 3300), ([3000, 3100, 3200, 3300], [HOUR], [])),
        ((-6000, 3000, 3100, 3200, 3300), ([3000, 3100, 3200, 3300], [-6000], [])),
        ((-90_000, -9000, -8700, -8400), ([-9000, -8700, -8400], [-90_000], [-9000])),
        ((3000, -90_000, -89_700, -89_400), ([3000, -90_000, -89_700, -89_400], [], [-90_000])),
        ((HOUR, -90_000, -89_700, -89_400), ([-90_000, -89_700, -89_400], [HOUR], [-90_000])),
        ((4000, 3000, 3100, 3200, 3300), ([3000, 3100, 3200, 3300], [4000], [])),
    ],
)
def test_later_records_tell_a_gap_from_a_jump_and_a_mistake(times, verdicts):
    assert running().send(*times).verdicts == verdicts


def test_a_log_that_stays_a_little_ahead_is_believed_from_its_second_record():
    stream = running().send(1000, log="other").send(100)
    assert stream.refused == []
    stream.send(200).send(1200, log="other")
    assert stream.verdicts == ([100, 200, 1200], [1000], [])


def test_a_time_near_the_stream_is_held_until_the_stream_reaches_it():
    stream = running(10).send(45, log="other").send(10, 20, 30)
    assert stream.verdicts == ([10, 20, 30], [], [])
    assert stream.send(40).believed == [10, 20, 30, 45, 40]


@pytest.mark.parametrize(("time", "believed"), [(HOUR - 1, True), (HOUR, False), (-6000, False)])
def test_the_last_record_is_believed_unless_it_is_wild(time, believed):
    stream = running().send(time)
    stream.note(stream.timeline.flush())
    assert stream.verdicts == (([time], [], []) if believed else ([], [time], []))


@pytest.mark.parametrize(("period", "patience"), [(100, 1500), (1000, 2000)])
def test_a_held_time_is_believed_when_the_link_stays_quiet(period, patience):
    stream = running(period).send(9000)
    stream.note(stream.timeline.pause((STEADY + patience) * MILLISECOND))
    assert stream.believed == []
    stream.note(stream.timeline.pause((STEADY + patience + 1) * MILLISECOND))
    assert stream.believed == [9000]


def test_after_a_break_a_small_step_back_is_a_jump():
    stream = running()
    stream.timeline.interrupt()
    times = [-1000, -700, -400, -450]
    assert stream.send(*times).verdicts == (times, [], [-1000])


def test_a_restart_forgets_the_time_and_the_paces():
    stream = running()
    assert stream.timeline.shortest_period() == 100 * MILLISECOND
    stream.timeline.restart(at(7))
    assert stream.timeline.shortest_period() == 10 * MILLISECOND
    assert (stream.timeline.is_known, stream.timeline.newest) == (False, at(7))


@pytest.mark.parametrize(("live", "waited", "now"), [(True, 60, 0), (True, 61, 61), (False, 61, 0)])
def test_the_current_time_moves_with_a_live_link_after_one_burst(live, waited, now):
    assert running(live=live).wait(waited).timeline.current() == at(now)


def test_a_record_without_a_time_joins_the_epoch_unless_it_needs_its_own():
    stream = running()
    assert [stream.estimate(own_epoch=own) for own in (False, True, True)] == [0, 1, 2]
    assert stream.timeline.newest == at(0)
    cold = Stream()
    assert [cold.estimate(), cold.estimate()] == [0, 1]
    assert cold.timeline.newest == at(1)


def test_unknown_times_keep_their_spacing():
    stream = Stream()
    assert [stream.estimate(uptime) for uptime in (7000, 7200, 7400)] == [10, 210, 410]
    assert stream.timeline.shortest_period() == 200 * MILLISECOND
    assert stream.estimate(100) == 610


def test_one_unknown_time_is_a_mistake_but_a_run_of_them_loses_the_time():
    stream = running()
    assert [stream.estimate(uptime) for uptime in (7000, 7100, 8500)] == [None, 100, 1500]
    assert stream.timeline.is_known
    assert [stream.estimate(8600), stream.estimate(8700)] == [1600, 1700]
    assert not stream.timeline.is_known


@pytest.mark.parametrize(("time", "refused"), [(260, []), (261, [261])])
def test_a_log_with_no_period_yet_may_swap_neighbouring_records(time, refused):
    stream = running().send(0, log="other").send(time, log="other").send(100)
    stream.send(100, log="other")
    assert stream.refused == refused
    assert (time in stream.believed) is not bool(refused)


def test_a_record_without_a_time_shares_the_fate_of_a_held_one_just_before_it():
    stream = running().send(3000)
    assert stream.timeline.follow("HDT", stream.paces["other"])
    assert stream.send(3100, 3200, 3300).believed == [3000, "HDT", 3100, 3200, 3300]
    assert not stream.timeline.follow("HDT", stream.paces["other"])
    passed = running().send(3000, log="other").send(100)
    assert not passed.timeline.follow("HDT", passed.paces["main"])


def test_a_log_that_speeds_up_has_a_shorter_period():
    assert running().send(20, 40).timeline.shortest_period() == 20 * MILLISECOND


def test_single_unknown_times_between_good_ones_are_each_a_mistake():
    stream = running()
    assert [stream.estimate(7000), stream.send(100).estimate(7200)] == [None, None]


def test_a_gap_is_an_epoch_that_every_log_has_missed():
    stream = running(10, live=True).send(*range(10, 200, 10)).wait(40).send(230)
    assert stream.gaps == 0
    assert stream.wait(100).send(330, log="other").send(340, 350).gaps == 1


def test_a_fast_log_that_stops_is_one_gap_and_not_many():
    stream = running(10, live=True).send(-2000, -1000, 0, log="slow")
    for time in (1000, 2000, 3000):
        stream.wait(1000).send(time, log="slow")
    assert stream.gaps == 1
