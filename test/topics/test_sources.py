"""What one log borrows from another, whatever their rates and their order."""

import math
from itertools import permutations

import pytest
from support.mapping import (
    SIM_START,
    UNIX_START,
    Mapped,
    SetClocks,
    bestpos,
    elapsed,
    header,
    inspvas,
    inspvax,
    rawimu,
    simulate,
    xyz,
    yaw_degrees,
)

from bynav_driver import protocol as p
from bynav_driver import trajectory
from bynav_driver.nav.values import Reason
from bynav_driver.sim import SimOptions, SimReceiver

LOCAL = {"frames.odom": "odom", "publish_tf": True}
TOPICS = "odom", "odom/local", "/tf"


def epochs(logs, seconds=6):
    """Each tenth of a second's sentences, in the order of the requests."""
    receiver, _ = simulate(SimOptions(model="C1", start_time=SIM_START + 0.35), 0, logs)
    return [receiver.advance_frames(0.1) for _ in range(seconds * 10)]


def test_the_order_of_a_position_a_heading_and_a_slower_velocity_does_not_matter(tmp_path):
    logs = "GPGGA ONTIME 0.1", "GPTRA ONTIME 0.1", "GPRMC ONTIME 1"
    runs = [
        Mapped.recorded(tmp_path, [b"".join(each) for each in epochs(order)], LOCAL)
        for order in permutations(logs)
    ]
    assert [len(runs[0][topic]) for topic in TOPICS] == [60, 54, 54]
    for topic in TOPICS:
        assert all(run.sink.sent[topic] == runs[0].sink.sent[topic] for run in runs), topic
    local, world = (xyz(runs[0][t][-1].pose.pose.position) for t in ("odom/local", "odom"))
    assert math.dist(local[:2], world[:2]) < 0.25 * math.hypot(*world)  # it speeds up hard


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_live_an_untimed_heading_finds_its_epoch_by_when_it_arrives(order):
    logs = "GPGGA ONTIME 0.1", "GPHDT ONTIME 0.1", "GPRMC ONTIME 1"
    clocks = SetClocks(UNIX_START - 100)
    mapped, truth = Mapped(LOCAL, clocks=clocks), {}
    for n, frames in enumerate(epochs([logs[each] for each in order])):
        for index, frame in enumerate(frames):
            clocks.seconds = 100.4 + n / 10 + 0.007 * index
            mapped.feed(frame, flush=False)
            if b"HDT" in frame:
                truth[n + 4] = 90 - float(frame.split(b",")[1])
    poses = mapped.feed()["odom"]
    assert len(poses) >= 56
    for each in poses[-55:]:
        assert yaw_degrees(each.pose.pose.orientation) == pytest.approx(
            truth[round(elapsed(each) * 10)], abs=1e-3
        )
    assert len(mapped["/tf"]) == 54


@pytest.mark.parametrize("log", ["KSXT", "GPTRA", "GPORI", "PTNLAVR"])
@pytest.mark.parametrize(("is_float", "degrees"), [(False, 1), (True, 20)])
def test_a_float_heading_has_a_larger_deviation(log, is_float, degrees):
    options = SimOptions(model="C1", start_time=SIM_START, float_heading=is_float)
    [heading] = Mapped().feed(simulate(options, 1, [f"{log} ONTIME 1"])[1])["heading"]
    assert heading.orientation_covariance[8] == pytest.approx(math.radians(degrees) ** 2)


def test_a_single_point_heading_is_none():
    mapped = Mapped().feed(bestpos(), "GPTRA,100558.00,30.00,0.00,0.00,1,20,0.00,0000")
    assert (mapped["heading"], mapped.status.topics["heading"]) == ([], ("TRA", Reason.NO_HEADING))


@pytest.mark.parametrize("kind", [p.BestGnssPos, p.BestPos])
@pytest.mark.parametrize("order", [1, -1])
def test_inspvas_takes_its_kind_of_fix_from_the_gnss_position(tmp_path, kind, order):
    records = []
    for n in range(40):
        solution = p.PositionType.NARROW_INT if n < 20 else p.PositionType.SINGLE
        slow = [bestpos(n / 10, kind, position_type=solution)] * (n % 10 == 0)
        records += [inspvas(n / 10), *slow][::order]
    statuses = [each.status.status for each in Mapped.recorded(tmp_path, records)["ins/fix"]]
    assert (statuses[:20], statuses[21:]) == ([2] * 20, [0] * 19)
    assert set(trajectory.load(tmp_path / "recording").fix_type[:20]) == {"rtk_fixed"}


@pytest.mark.parametrize("stddev", [999.0, 1000.0, 1500.0])
@pytest.mark.parametrize("leading", [0, 20])
def test_a_wild_solution_is_never_the_origin(stddev, leading):
    wild = {"latitude": 28.01}
    unsure = dict.fromkeys(("latitude_stddev", "longitude_stddev", "height_stddev"), stddev)
    records = [inspvas((n - leading) / 10, **wild) for n in range(leading)]
    records += [inspvax(0, **wild, **unsure), inspvas(0.1, **wild), inspvax(0.2), inspvax(0.3)]
    mapped = Mapped().feed(*records)
    assert [each.latitude for each in mapped["origin"]] == [28]
    assert [round(elapsed(each), 3) for each in mapped["odom"]] == [0.2, 0.3]


def test_solutions_without_any_deviations_only_wait_for_a_moment():
    mapped = Mapped().feed(*(inspvas(n / 10) for n in range(20)), flush=False)
    assert (mapped["odom"], mapped.status.topics["odom"].silence) == ([], Reason.ORIGIN_UNSURE)
    assert len(mapped.feed(*(inspvas(n / 10) for n in range(20, 30)), flush=False)["odom"]) == 30


def test_ins_imu_says_why_it_is_silent_when_the_attitude_is_too_old():
    mapped = Mapped({"imu.attitude_timeout": 0.1})
    mapped.feed(inspvax(0), *(rawimu(n / 100) for n in range(1, 60)))
    assert (len(mapped["imu/data"]), len(mapped["ins/imu"])) == (59, 10)
    assert mapped.status.topics["ins/imu"].silence is Reason.NO_ATTITUDE
    assert mapped.feed(inspvax(0.6), rawimu(0.6)).status.topics["ins/imu"].silence is None


def test_a_record_that_waits_for_its_deviations_is_not_overtaken_by_a_rival_log():
    def stddev(seconds):
        return p.InsStdev(header(seconds), *[0.5] * 9)

    epochs = [(inspvas(n / 10), inspvax(n / 10 + 0.02), stddev(n / 10)) for n in range(10)]
    mapped = Mapped().feed(*(each for epoch in epochs for each in epoch))
    assert [round(elapsed(each), 3) for each in mapped["odom"]][-4:] == [0.8, 0.82, 0.9, 0.92]


def test_a_record_goes_on_waiting_for_its_deviations_past_a_rival_of_its_own_epoch():
    def epoch(n):
        gga = f"GPGGA,100558.{n}0,2800.0,N,11200.0,E,4,20,0.8,80.0,M,-17.0,M,,"
        rmc = f"GPRMC,100558.{n}0,A,2800.0,N,11200.0,E,2.0,90.0,270926,,,R"
        return gga, rmc, f"GPGST,100558.{n}0,1,1,1,0,{n + 1},{n + 1},1"

    fixes = Mapped().feed(bestpos(-9), *(each for n in range(5) for each in epoch(n)))["fix"]
    assert [each.position_covariance[0] for each in fixes[1:]] == [1, 4, 9, 16, 25]


def config(*commands):
    return SimReceiver(SimOptions(start_time=SIM_START)).obey(*commands, "LOG INSCONFIGA ONCE")


def in_doubt():
    """Ten epochs with a known mounting, and ten after a command that may have changed it."""
    records = [(inspvax(n / 100), rawimu(n / 100)) for n in range(20)]
    mapped = Mapped().feed(config(), *(each for epoch in records[:10] for each in epoch))
    with mapped.pipeline.changing_mounting():
        return mapped.feed(*(each for epoch in records[10:] for each in epoch))


def test_no_attitude_is_used_while_the_mounting_is_in_doubt():
    mapped = in_doubt()
    assert [len(mapped[topic]) for topic in ("odom", "ins/imu", "imu/data")] == [10, 10, 20]
    assert mapped.status.topics["ins/imu"].silence is Reason.MOUNTING_IN_DOUBT


@pytest.mark.parametrize(("commands", "poses"), [((), 20), (("SETINSTRANSLATION USER 1 0 0",), 10)])
def test_the_poses_that_waited_are_dropped_if_the_ins_frame_has_moved(commands, poses):
    assert len(in_doubt().feed(config(*commands))["odom"]) == poses
