"""Stamps and `time_reference`."""

import os
import time
from itertools import pairwise

import numpy as np
import pytest
from support.mapping import (
    SIM_START,
    START,
    UNIX_START,
    WEEK,
    Mapped,
    bestpos,
    elapsed,
    header,
    inspvax,
    rawimu,
    simulate,
)

from bynav_driver import protocol as p
from bynav_driver.sim import SimOptions

COLD = header(week=1024, milliseconds=5000, time_status=p.TimeStatus.UNKNOWN)


def seconds(message):
    return elapsed(message) + UNIX_START


def time_log(utc_offset, status):
    return p.Time(header(), p.ClockStatus.VALID, 0.0, 0.0, utc_offset, 2026, 9, 27, 0, 0, 0, status)


def test_the_worked_time():
    mapped = Mapped().feed(bestpos())
    assert (WEEK, START) == (2438, 36376)
    assert (
        mapped["fix"][0].header.stamp.sec == mapped["time_reference"][0].time_ref.sec == 1790503558
    )


@pytest.mark.parametrize(
    ("record", "leap"),
    [
        (time_log(-16.000000004, p.UtcStatus.VALID), 16),
        (time_log(-15.0, p.UtcStatus.WARNING), 18),
        (p.IonUtc(header(), leap_seconds=19, future_leap_seconds=19), 19),
        (p.IonUtc(header()), 18),
    ],
)
def test_leap_seconds_come_from_a_receiver_that_knows_them(record, leap):
    assert elapsed(Mapped().feed(record, bestpos(10))["fix"][0]) == 10 + 18 - leap


def test_an_announced_leap_second_is_applied_when_it_falls():
    coming = {"leap_week": WEEK % 256, "leap_day": 1, "leap_seconds": 18, "future_leap_seconds": 19}
    midnight = 86400 + 18 - START
    fixes = [bestpos(midnight + step / 2) for step in range(-1, 6)]
    stamps = [
        elapsed(each) - midnight
        for each in Mapped().feed(p.IonUtc(header(), **coming), *fixes)["fix"]
    ]
    assert stamps == pytest.approx([-0.5, 0, 0.5, 0.505, 0.5056, 1, 1.5], abs=0.001)


def test_the_week_rolls_over_and_nmea_passes_midnight():
    logs = ["BESTPOSB ONTIME 0.1", "RAWIMUSXB ONNEW", "GPGGA ONTIME 1"]
    mapped = Mapped().feed(simulate(SimOptions(start_time=(WEEK + 1) * 604800 - 2), 22, logs)[1])
    for topic, period in (("fix", 0.1), ("imu/data_raw", 0.008), ("logs/gga", 1)):
        stamps = [elapsed(each) for each in mapped[topic]]
        assert len(stamps) == round(22 / period)
        assert all(abs(b - a - period) < 1e-6 for a, b in pairwise(stamps))


@pytest.mark.parametrize("mode", ["host", "arrival"])
def test_an_unknown_time_is_not_believed(mode):
    before = time.time()
    mapped = Mapped({"stamp": mode}).feed(bestpos(header=COLD), rawimu(header=COLD))
    assert before - 0.01 < seconds(mapped["fix"][0]) < time.time() + 0.01
    assert before - 0.01 < seconds(mapped["imu/data_raw"][0]) < time.time() + 0.01
    assert mapped["time_reference"] == []
    assert mapped.feed(bestpos())["time_reference"][0].time_ref.sec == UNIX_START


def test_live_gnss_stamps_wait_for_the_time_and_say_so():
    mapped = Mapped().feed(bestpos(header=COLD))
    assert (mapped["fix"], len(mapped["logs/bestpos"])) == ([], 1)
    assert "nothing has a stamp until the receiver knows the time" in mapped.warnings[0]
    assert list(map(elapsed, mapped.feed(bestpos())["fix"])) == [0]


@pytest.mark.parametrize("mode", ["host", "gnss", "arrival"])
def test_stamps_never_go_back_over_a_reboot(mode):
    mapped = Mapped({"stamp": mode}).feed(bestpos(0)).feed(bestpos(1))
    mapped.pipeline.on_interrupt()
    stamps = [seconds(each) for each in mapped.feed(bestpos(header=COLD)).feed(bestpos(60))["fix"]]
    assert len(stamps) == 4
    assert stamps == sorted(set(stamps))


@pytest.mark.parametrize("mode", ["host", "gnss", "arrival"])
def test_logs_of_one_epoch_share_one_stamp(mode):
    mapped = Mapped({"stamp": mode}).feed(inspvax()).feed(rawimu()).feed(bestpos())
    topics = "odom", "imu/data", "logs/bestpos", "logs/inspvax"
    assert (
        len(
            {
                (each.header.stamp.sec, each.header.stamp.nanosec)
                for topic in topics
                for each in mapped[topic]
            }
        )
        == 1
    )


def test_host_stamps_are_on_this_computers_clock():
    before = time.time()
    mapped = Mapped({"stamp": ""}).feed(bestpos())
    assert before - 0.01 < seconds(mapped["fix"][0]) < time.time() + 0.01
    assert mapped["time_reference"][0].time_ref.sec == UNIX_START


def test_simulated_time_is_followed_even_when_it_begins_again():
    now = [5 * 10**9]
    mapped = Mapped({"stamp": ""}, clock=lambda: now[0]).feed(bestpos(0))
    for step, moment in ((1, 7), (2, 1)):
        now[0] = moment * 10**9
        mapped.feed(bestpos(step))
    assert [each.header.stamp.sec for each in mapped["fix"]] == [5, 7, 1]


def test_a_record_that_comes_after_a_newer_one_is_dropped_and_counted():
    mapped = Mapped().feed(*map(bestpos, (0, 2, 1, 3)))
    assert list(map(elapsed, mapped["fix"])) == [0, 2, 3]
    assert list(map(elapsed, mapped["logs/bestpos"])) == [0, 2, 1, 3]
    assert mapped.status.dropped == (1, 0, 0)


@pytest.mark.parametrize("options", [{"cold_start": 1}, {"startup": 10}])
def test_a_recordings_cold_start_is_counted_back_from_its_first_known_time(tmp_path, options):
    (tmp_path / "cold").write_bytes(simulate(SimOptions(start_time=SIM_START, **options), 3)[1])
    mapped = Mapped(file=tmp_path / "cold")
    assert list(map(elapsed, mapped["fix"])) == pytest.approx(np.arange(1, 31) / 10, abs=0.02)
    assert min(np.diff(list(map(elapsed, mapped["imu/data_raw"])))) > 0.0079


def test_gga_alone_takes_the_files_date_and_says_so(tmp_path):
    file = tmp_path / "gga"
    file.write_bytes(simulate(SimOptions(start_time=SIM_START), 1, ["GPGGA ONTIME 1"])[1])
    os.utime(file, (UNIX_START + 3600, UNIX_START + 3600))
    mapped = Mapped(file=file)
    assert (elapsed(mapped["fix"][0]), mapped["time_reference"]) == (1, [])
    assert "no date" in mapped.warnings[0]


def test_a_trigger_gives_its_time_to_the_nanosecond():
    [trigger] = Mapped().feed(p.Mark2Time(header(0.803), WEEK, START + 0.803115213, 1e-6))[
        "trigger_time"
    ]
    assert (trigger.time_ref.sec, trigger.time_ref.nanosec) == (UNIX_START, 803114213)


def test_a_real_receivers_utc_is_reproduced(captures):
    mapped = Mapped(file=captures / "span_moving.bin")
    for logged in mapped["logs/time"]:
        utc = time.gmtime(logged.header.stamp.sec)
        assert utc[:5] == (
            logged.utc_year,
            logged.utc_month,
            logged.utc_day,
            logged.utc_hour,
            logged.utc_minute,
        )
        assert utc[5] * 1000 == logged.utc_milliseconds
    assert elapsed(mapped["odom"][-1]) - elapsed(mapped["odom"][0]) == pytest.approx(114.4)


def test_the_time_of_a_sentence_without_a_fix_is_not_believed(tmp_path):
    good = simulate(SimOptions(start_time=SIM_START), 2, ["GPGGA ONTIME 1", "GPRMC ONTIME 1"])[1]
    (tmp_path / "nmea").write_bytes(b"$GPGGA,120000.00,,,,,0,00,,,M,,M,,*4B\r\n" + good)
    assert [elapsed(each) for each in Mapped(file=tmp_path / "nmea")["fix"]] == pytest.approx(
        [0.99, 1, 2]
    )


def test_the_date_of_a_computer_that_is_days_ahead_gives_way_to_the_receivers():
    ago = 300 * 604800
    options = SimOptions(start_time=SIM_START - ago)
    good = simulate(options, 3, ["GPGGA ONTIME 1", "GPRMC ONTIME 1"])[1]
    assert [elapsed(each) + ago for each in Mapped().feed(good)["fix"][1:]] == [2, 3]


def test_a_joined_earlier_recording_goes_on_in_time_and_says_so(tmp_path):
    records = map(inspvax, (1000, 1001, 0, 1, 2000))
    (tmp_path / "joined").write_bytes(b"".join(map(p.encode, records)))
    mapped = Mapped(file=tmp_path / "joined")
    assert list(map(elapsed, mapped["odom"])) == pytest.approx([1000, 1001, 1001.1, 1002.1, 2000])
    assert "went back by 1001 s" in mapped.warnings[0]
