"""Which log gives each epoch, and when. Times are in milliseconds, and rank 0 is the best."""

from bynav_driver import protocol as p
from bynav_driver.nav.sources.selector import Selector
from bynav_driver.nav.sources.table import LogSource, Quantity
from bynav_driver.nav.values import Basis, Break, Epoch, Reason
from bynav_driver.protocol.units import MILLISECOND

START = 10**15
KINDS = p.BestPos, p.InsPvaX, p.Gga
NONE = Reason.NO_FIX


class Logs:
    def __init__(self, count=2, merged=False, gives_way=False):
        self.given, self.stamps = [], []
        sources = [LogSource(kind, lambda value, *_: value, gives_way=gives_way) for kind in KINDS]
        quantity = Quantity("test", (), tuple(sources[:count]), merged)
        self.selector = Selector(quantity, None)

    def note(self, selected):
        for _, value, epoch, _ in selected:
            self.given.append(((epoch.time - START) // MILLISECOND, value))
            self.stamps.append((epoch.stamp - START) / MILLISECOND)

    def send(self, rank, *times, value=None, stamp=None):
        """The value is the rank, unless another is named."""
        for time in times:
            epoch = Epoch(
                *(START + each * MILLISECOND for each in (time, stamp or time)), Basis.DATED
            )
            self.note(self.selector.take(rank, epoch, value or rank))
        return self


def test_late_and_repeated_records_are_dropped_and_counted():
    logs = Logs().send(0, 0, 100, 100, 50, 60, 200)
    assert logs.given == [(0, 0), (100, 0), (200, 0)]
    assert (logs.selector.repeated, logs.selector.late) == ({p.BestPos: 1}, {p.BestPos: 2})
    assert logs.selector.period() == 100 * MILLISECOND


def test_stamps_increase_though_the_epochs_have_equal_ones():
    logs = Logs().send(0, 0, 100, 200).send(0, 300, 400, stamp=200).send(0, 500)
    assert logs.stamps == [0, 100, 200, 200.5, 201, 500]


def test_a_new_timeline_may_begin_earlier_and_new_stamps_too():
    logs = Logs().send(0, 500)
    logs.selector.reset(Break())
    logs.send(0, 400)
    logs.selector.reset(Break(0))
    logs.send(0, 300)
    logs.selector.reset(Break(0, new_stamps=True))
    assert logs.send(0, 200).given == [(500, 0), (300, 0), (200, 0)]
    assert logs.stamps == [500, 500.5, 200]


def test_at_the_start_a_lesser_log_waits_for_the_better_one():
    assert Logs().send(1, 0).given == []
    assert Logs().send(1, 0).send(0, 0).given == [(0, 0)]
    assert Logs().send(1, 0, 100).given == [(0, 1), (100, 1)]


def test_a_fast_lesser_log_waits_a_quarter_second_at_the_start():
    logs = Logs().send(1, *range(0, 250, 50))
    assert logs.given == []
    assert logs.send(1, 250).given == [(time, 1) for time in range(0, 300, 50)]
    assert Logs().send(1, 0, 50).send(0, 100).given == [(100, 0)]


def test_a_lesser_log_fills_in_only_the_beat_that_the_better_one_misses():
    logs = Logs()
    for time in range(0, 550, 50):
        logs.send(1, time)
        if time in (0, 100, 200, 400, 500):
            logs.send(0, time)
    assert logs.given == [(0, 0), (100, 0), (200, 0), (300, 1), (400, 0), (500, 0)]


def test_the_forms_of_one_solution_are_merged_without_waiting():
    logs = Logs(merged=True).send(0, 0, 100, 200).send(1, 200, 220)
    assert logs.given == [(0, 0), (100, 0), (200, 0), (220, 1)]
    assert logs.send(1, 300).send(0, 300).given[4:] == [(300, 0)]


def test_a_log_that_gives_way_lets_another_answer_for_its_epoch():
    logs = Logs(gives_way=True).send(0, 0, 100).send(1, 100).send(0, 200, value=NONE)
    assert logs.send(1, 200, 300).given[2] == (200, 1)


def test_a_reason_waits_only_if_another_log_could_answer():
    alone = Logs(gives_way=True).send(0, 0).send(0, 100, value=NONE)
    assert alone.given == [(0, 0), (100, NONE)]
    paired = Logs(gives_way=True).send(0, 0).send(0, 100, value=NONE).send(1, 200, value=NONE)
    assert paired.given == alone.given
    assert paired.send(0, 200).given[2:] == [(200, 0)]


def test_a_late_record_of_a_lesser_log_is_not_given():
    logs = Logs().send(1, 0).send(0, 0).send(1, 100).send(1, 50)
    logs.note(logs.selector.flush())
    assert logs.given == [(0, 0), (100, 1)]
