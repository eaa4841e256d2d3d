"""What the logs of the M2x give on the topics, and what they must not give."""

import math
from dataclasses import replace

import pytest
from support.mapping import SIM_START, START, Mapped, bestpos, elapsed, inspvas, simulate, xyz

from bynav_driver import protocol as p
from bynav_driver.sim import SimOptions

M21 = SimOptions(model="M21", start_time=SIM_START, factory_logs=False, obs_freq=10)


def test_gpimu_feeds_no_imu_topic_and_its_week_1356_moves_no_stamp():
    cold = "GPIMU,10.0,00020" + ",00000000" * 6 + ",1356,24.0" + ",0" * 8
    warm = "GPIMU,10.0,00020" + ",07D00000" * 6 + ",2438,36376.5" + ",0" * 8
    mapped = Mapped({"imu.model": "X1-3"})
    mapped.feed(cold, bestpos(0), *[cold] * 50, bestpos(1), warm, cold, bestpos(2))
    assert [elapsed(each) for each in mapped["fix"]] == [0, 1, 2]
    assert 0 <= elapsed(mapped["nmea"][-1]) <= 1
    assert (mapped["imu/data"], mapped["imu/data_raw"], mapped["ins/imu"]) == ([], [], [])
    assert not any(mapped.status.dropped)


def bestpvt(seconds=0.0, **fields):
    velocity = p.PositionType.DOPPLER_VELOCITY, 0.0, 2.0, 90.0, -0.5
    return p.BestPvt(*bestpos(seconds), *velocity)._replace(**fields)


def radmi(seconds, status="1CF"):
    return f"RADMI,{seconds},{status},1.5,2.5,3.5,4.5,0,0,-12.0,3,1"


def test_bestpvt_alone_gives_a_fix_and_a_velocity():
    mapped = Mapped().feed(bestpvt(0), bestpvt(0.1, velocity_type=p.PositionType.NONE))
    (first, _), (velocity,) = mapped["fix"], mapped["gnss/velocity"]
    assert (first.header.frame_id, first.latitude, first.altitude) == ("bynav_ant1", 28.0, 63.0)
    assert list(first.position_covariance[::4]) == [0.0625, 0.25, 4.0]
    assert xyz(velocity.twist.linear) == pytest.approx([2, 0, -0.5])
    assert mapped["logs/bestpvt"][0].track == 90.0


def test_bestpvt_gives_gps_its_speed_and_satellites():
    last = Mapped().feed(*(bestpvt(n / 10, satellites_used=21) for n in range(5)))["gps"][-1]
    assert (last.speed, last.track, last.status.satellites_used) == (2.0, 90.0, 21)


def test_bestpvt_beside_bestpos_gives_each_epoch_once():
    logs = [log for n in range(5) for log in (bestpvt(n / 10, height=90.0), bestpos(n / 10))]
    mapped = Mapped().feed(*logs)
    assert [each.altitude for each in mapped["fix"]] == [63.0] * 5
    assert len(mapped["gnss/velocity"]) == 5


def test_bestpvt_lends_its_undulation():
    mapped = Mapped().feed(bestpvt(0), inspvas(0), bestpvt(0.1), inspvas(0.1))
    assert mapped["ins/fix"][-1].altitude == 63.0


def test_bestpvt_gives_what_bestpos_and_bestvel_give_through_an_outage():
    options = replace(M21, startup=5, outage_start=8, outage=10)
    apart, joined = (
        Mapped().feed(simulate(options, 22, [f"{name}B ONTIME 0.5" for name in names])[1])
        for names in (("BESTPOS", "BESTVEL"), ("BESTPVT",))
    )
    assert {each.header.frame_id for each in joined["fix"]} == {"bynav_ant1", "bynav_ins"}
    for topic in ("fix", "gnss/velocity"):
        assert joined.sink.sent[topic] == apart.sink.sent[topic] != []
    assert joined.status.past == apart.status.past


def test_a_wheel_that_is_not_valid_is_not_a_number():
    valid, partly = Mapped().feed(bestpos(), radmi(START), radmi(START, "109"))["logs/radmi"]
    assert (valid.front_right, valid.rear_left, valid.steering_angle) == (2.5, 3.5, -12.0)
    assert (partly.front_left, partly.rear_right, partly.status) == (1.5, 4.5, 0x109)
    assert all(map(math.isnan, (partly.front_right, partly.rear_left, partly.steering_angle)))
    assert (valid.gear, partly.gear, partly.direction) == (3, 0, 1)


@pytest.mark.parametrize("start", [0.0, 604_800 - START - 0.45], ids=["usual", "new week"])
def test_wheel_speeds_are_stamped_with_their_own_time(start):
    logs, times = [], [start + n / 50 for n in range(50)]
    for n, time in enumerate(times):
        logs += [bestpos(time)] * (n % 5 == 0) + [radmi(f"{(START + time) % 604_800:.3f}")]
    stamps = list(map(elapsed, Mapped().feed(*logs)["logs/radmi"]))
    assert stamps == pytest.approx(times, abs=1e-6)


@pytest.mark.parametrize("seconds", ["14.0", "", "nan", "-1", "1e99", START + 5])
def test_wheel_speeds_with_a_wrong_time_still_come_and_disturb_nothing(seconds):
    mapped = Mapped().feed(*(log for n in range(20) for log in (bestpos(n / 10), radmi(seconds))))
    assert list(map(elapsed, mapped["fix"])) == pytest.approx([n / 10 for n in range(20)])
    assert len(mapped["logs/radmi"]) == 20


def test_byins2_has_its_topic_and_feeds_no_other():
    receiver, data = simulate(M21, 1, ["BYINS2B ONTIME 0.1"])
    mapped = Mapped().feed(data)
    assert mapped["logs/byins2"][-1].azimuth == pytest.approx(receiver.truth().azimuth, abs=0.5)
    assert [topic for topic, sent in mapped.sink.sent.items() if sent] == ["logs/byins2"]
