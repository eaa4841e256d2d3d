"""Cold starts, reboots and outages, counted and timed."""

import pytest
from support.mapping import bestpos, header

from bynav_driver import protocol as p
from bynav_driver.geo.rotation import IDENTITY, ZERO
from bynav_driver.nav.checks.history import History, Outage, Past
from bynav_driver.nav.values import ALL_UNMEASURED, NO_FIX, Break, Fix, Motion, Quality
from bynav_driver.protocol.units import SECOND

FIX = Fix(Quality.SINGLE, (28.0, 112.0, 63.0), (9.0, 16.0, 100.0))
WARM, COLD = bestpos(), bestpos(header=header(time_status=p.TimeStatus.UNKNOWN))


def at(seconds):
    return round((1000 + seconds) * SECOND)


def started():
    history = History()
    history.elapsed(at(0))
    return history


def fixes(*items, history=None, beside_ins=False):
    history = history or started()
    for seconds, fix, record in items:
        history.add_fix(at(seconds), fix, record, beside_ins=beside_ins)
    return history


def ins(coasting, variance=FIX.variance):
    return Motion(0, FIX.place, ZERO, IDENTITY, variance, ZERO, ZERO, coasting=coasting)


@pytest.mark.parametrize("record", [COLD, p.Gga()], ids=["log", "sentence"])
def test_a_cold_start_lasts_until_the_first_fix(record):
    history = fixes((2, NO_FIX, record), (3, NO_FIX, record), (7, NO_FIX, record))
    cold = {"cold_starts": 1, "cold_is_timed": record is COLD}
    assert history.past() == Past(is_starting=True, cold_seconds=5, **cold)
    fixes((9, FIX, record), (10, FIX, record), history=history)
    assert history.past() == Past(cold_seconds=7, **cold)


def test_no_fix_with_a_known_time_is_neither_a_cold_start_nor_an_outage():
    assert fixes((0, NO_FIX, WARM), (5, NO_FIX, WARM)).past() == Past()


def test_a_coarse_time_beside_a_fix_is_no_reboot():
    assert fixes((0, FIX, WARM), (1, FIX, COLD)).past() == Past()


def test_reboots_are_counted_and_their_cold_seconds_add_up():
    history = fixes((0, FIX, WARM), (2, NO_FIX, COLD), (3, NO_FIX, COLD), (5, FIX, WARM))
    assert history.past() == Past(cold_starts=1, cold_seconds=3, reboots=1, last_reboot=2)
    fixes((10, NO_FIX, COLD), (14, NO_FIX, COLD), history=history)
    assert history.past() == Past(
        is_starting=True, cold_starts=2, cold_seconds=7, reboots=2, last_reboot=10
    )
    assert fixes((15, FIX, WARM), history=history).past().cold_seconds == 8


def test_a_runtime_that_falls_dates_a_reboot():
    history = started()
    for seconds, runtime in ((0, 500), (1, 501), (1.5, 501)):
        history.add_runtime(at(seconds), runtime)
    assert history.past() == Past()
    history.add_runtime(at(30), 8)
    assert history.past() == Past(reboots=1, last_reboot=22)


@pytest.mark.parametrize(("runtime", "reboots"), [(9, 1), (8, 2)])
def test_a_reboot_that_the_fixes_showed_is_not_counted_again(runtime, reboots):
    history = started()
    history.add_runtime(at(0), 500)
    fixes((1, FIX, WARM), (20, NO_FIX, COLD), history=history).add_runtime(at(30), runtime)
    assert history.past().reboots == reboots


def test_no_time_passes_in_a_jump():
    history = fixes((4, FIX, WARM))
    history.reset(Break(at(-500)))
    assert history.elapsed(at(-499)) == 5


def test_outages_of_a_second_or_more_are_counted_and_the_longest_is_kept():
    history = fixes((0, FIX, WARM))
    for began, ended in ((2, 2.5), (10, 13), (20, 21)):
        lost = (began, NO_FIX, WARM), (ended, NO_FIX, WARM)
        fixes(*lost, (ended + 1, FIX, WARM), history=history)
    assert history.past() == Past(outages=2, longest_outage=Outage(10, 3, None))


def test_the_outage_of_an_ins_has_its_worst_horizontal_deviation():
    history = started()
    history.add_ins(at(2), ins(False))
    for seconds, variance in ((3, (1, 1, 1)), (4, FIX.variance), (5, ALL_UNMEASURED), (6, ZERO)):
        history.add_ins(at(seconds), ins(True, variance))
        fixes((seconds, FIX, WARM), history=history, beside_ins=True)
    outage = Outage(3, 3, 5)
    assert history.past() == Past(aligned_after=2, outage=outage, outages=1, longest_outage=outage)
    history.add_ins(at(7), ins(False))
    assert history.past() == Past(aligned_after=2, outages=1, longest_outage=outage)


def test_the_fixes_tell_of_outages_once_the_ins_is_invalid():
    history = started()
    history.add_ins(at(0), ins(False))
    fixes((1, FIX, WARM), (2, NO_FIX, WARM), (4, NO_FIX, WARM), history=history)
    assert history.past().outage == Outage(2, 2, None)


def test_a_sentence_with_a_time_but_no_fix_is_no_cold_start():
    history = started()
    history.add_fix(at(1), NO_FIX, p.Gga(utc_time=5.0), beside_ins=False)
    assert history.past() == Past()


def test_a_coasting_fix_is_an_outage_however_sure_it_is():
    fix = FIX._replace(variance=(0.0, 0.25, 1.0), coasting=True)
    assert fixes((1, fix, WARM), (3, fix, WARM)).past().outage == Outage(1, 2, 0.5)
