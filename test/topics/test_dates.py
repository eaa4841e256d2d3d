"""Dates and leap seconds, which most sentences do not state."""

import os
from datetime import datetime, timezone

import numpy as np
import pytest
from support.mapping import (
    SIM_START,
    START,
    UNIX_START,
    Mapped,
    SetClocks,
    bestpos,
    elapsed,
    simulate,
)

from bynav_driver import protocol as p
from bynav_driver.sim import SimOptions, SimReceiver

HOUR = 3600
# GPS seconds at the end of 2026, with 18 leap seconds: 2451 weeks and 5 days.
NEW_YEAR = 2451 * 604800 + 5 * 86400 + 18


def session(start, logs, seconds=5):
    return simulate(SimOptions(start_time=SIM_START + start), seconds, logs)[1]


@pytest.mark.parametrize("hours", [5, 15, 24.5, 63])
@pytest.mark.parametrize("dated", ["GPRMC", "GPZDA", "KSXT", "BESTPOSA"])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("is_live", [False, True])
def test_the_date_follows_a_gap_of_any_length(tmp_path, hours, dated, order, is_live):
    logs = ["GPGGA ONTIME 0.2", f"{dated} ONTIME 1"][::order]
    data = [session(0, logs), session(hours * HOUR, logs)]
    clocks = SetClocks(UNIX_START)
    mapped = Mapped(clocks=clocks).feed(*data) if is_live else Mapped.recorded(tmp_path, data)
    after = [each for each in mapped["logs/gga"] if elapsed(each) > HOUR]
    assert [elapsed(each) - hours * HOUR for each in after] == pytest.approx(np.arange(1, 26) / 5)
    fixes = [each for each in mapped["fix"] if elapsed(each) > HOUR]
    assert len(fixes) >= 5
    assert not np.isnan([each.altitude for each in fixes]).any()
    assert mapped["time_reference"][-1].time_ref.sec == UNIX_START + hours * HOUR + 5
    assert (mapped.warnings, mapped.status.dropped.wrong_time) == ([], 0)


def test_live_the_computers_clock_dates_gga_after_a_night():
    clocks = SetClocks(UNIX_START)
    mapped = Mapped(clocks=clocks).feed(session(0, ["GPGGA ONTIME 1"]))
    clocks.seconds += 15 * HOUR
    mapped.feed(session(15 * HOUR, ["GPGGA ONTIME 1"]))
    assert elapsed(mapped["fix"][-1]) == 15 * HOUR + 5


def test_sentences_do_not_wait_for_ever_for_a_date():
    mapped = Mapped().feed(bestpos(0), session(60, ["GPGGA ONTIME 1"], 13), flush=False)
    assert elapsed(mapped["fix"][-1]) == 73


@pytest.mark.parametrize("stamp", ["host", "gnss", "arrival"])
def test_gga_alone_gives_fixes_on_a_computer_that_boots_in_1970(stamp):
    mapped = Mapped({"stamp": stamp}, clocks=SetClocks(0)).feed(session(0, ["GPGGA ONTIME 1"]))
    assert (len(mapped["fix"]), mapped["time_reference"]) == (5, [])
    assert abs(mapped.status.time.host_offset) < 12 * HOUR


def test_gga_alone_gives_fixes_from_a_file_of_1970(tmp_path):
    (tmp_path / "gga").write_bytes(session(0, ["GPGGA ONTIME 1"]))
    os.utime(tmp_path / "gga", (0, 0))
    assert [elapsed(each) % 86400 for each in Mapped(file=tmp_path / "gga")["fix"]] == [
        1,
        2,
        3,
        4,
        5,
    ]


@pytest.mark.parametrize("age", [2, 20, 3000, 3 * 86400 + 100])
def test_the_old_insconfig_that_begins_a_part_of_a_recording_is_no_epoch(tmp_path, age):
    config = SimReceiver(SimOptions(start_time=SIM_START - age)).obey("LOG INSCONFIGA ONCE")
    mapped = Mapped.recorded(tmp_path, [config, session(0, ["INSPVAXB ONTIME 0.2"])])
    assert elapsed(mapped["logs/insconfig"][0]) == pytest.approx(0.2)
    assert elapsed(mapped["/tf_static"][0].transforms[0]) == pytest.approx(0.2)


@pytest.mark.parametrize(("age", "is_dated"), [(2, True), (86400 + 5000, False)])
def test_only_a_fresh_insconfig_dates_gga(tmp_path, age, is_dated):
    config = SimReceiver(SimOptions(start_time=SIM_START - age)).obey("LOG INSCONFIGA ONCE")
    mapped = Mapped.recorded(tmp_path, [config, session(0, ["GPGGA ONTIME 1"])])
    assert list(map(elapsed, mapped["fix"])) == [1, 2, 3, 4, 5]
    assert bool(mapped["time_reference"]) is is_dated


def live(options, logs, seconds, stamp="host"):
    """Each tenth of a second arrives punctually. Also gives the host's time at the start."""
    receiver, opening = simulate(options, 0, logs)
    clocks = SetClocks(receiver.unix_time(0))
    mapped, began = Mapped({"stamp": stamp}, clocks=clocks).feed(opening), clocks.system() / 1e9
    for _ in range(seconds * 10):
        clocks.seconds += 0.1
        mapped.feed(receiver.advance(0.1))
    return mapped, began - UNIX_START


@pytest.mark.parametrize(
    "logs", [["GPGGA"], ["GPGGA", "GPRMC"], ["KSXT"], ["BESTPOSB", "GPGGA", "IONUTCB"]]
)
def test_a_leap_second_costs_no_fix_and_moves_no_host_stamp(logs):
    options = SimOptions(start_time=NEW_YEAR - 3, leap_second=True)
    mapped, began = live(options, [f"{log} ONTIME 0.2" for log in logs], 6)
    stamps = [elapsed(each) - began for each in mapped["fix"]]
    assert stamps == pytest.approx(np.arange(1, 31) / 5, abs=1e-4)
    assert (mapped.status.time.leap_seconds, mapped.status.time.delay) == (19, 0)
    midnight = datetime(2027, 1, 1, tzinfo=timezone.utc).timestamp()
    assert all(each.time_ref.sec == midnight + 2 for each in mapped["time_reference"][-1:])


def test_a_sixtieth_second_on_an_ordinary_day_is_only_rounding():
    late = p.Gga("GP", 86400.0, 28.0, 112.0, p.FixQuality(1))
    mapped = Mapped().feed(bestpos(86400 + 17 - START), late, bestpos(86400 + 25 - START))
    assert mapped.status.time.leap_seconds == 18


@pytest.mark.parametrize("log", ["BESTPOSB", "GPGGA"])
def test_an_approximate_time_that_is_ahead_leaves_no_trace(log):
    options = SimOptions(start_time=SIM_START, approximate_time=4)
    mapped, began = live(options, [f"{log} ONTIME 0.2"], 12)
    assert elapsed(mapped["fix"][-1]) - began == pytest.approx(12, abs=1e-4)
    assert mapped.status.time.delay == 0
