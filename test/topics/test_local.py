"""`odom/local` and REP 105's transforms: against the twist, the simulator and a real drive."""

import math

import numpy as np
import pytest
from support.mapping import (
    GNSS_LOGS,
    INS_LOGS,
    SIM_START,
    Mapped,
    bestpos,
    degrees_between,
    elapsed,
    heading2,
    inspvax,
    matrix,
    pose,
    rawimu,
    simulate,
    xyz,
    yaw_degrees,
)

from bynav_driver.nav.values import Reason
from bynav_driver.settings import ParameterError, load_settings
from bynav_driver.sim import SimOptions

LOCAL = {"frames.odom": "odom", "publish_tf": True}
ON_A_ROBOT = {**LOCAL, "frames.base": "base_link"}
URDF = {
    "bynav_imu": ("base_link", pose((1.0, 0.0, 0.5))),
    "bynav_ant1": ("base_link", pose((0.4, -0.1, 1.7))),
    "bynav_ant2": ("base_link", pose((1.9, -0.1, 1.7))),
    "base_link": ("base_footprint", pose((0.0, 0.0, 0.2))),
}
NO_GYROS = tuple(log for log in INS_LOGS if "RAWIMU" not in log)


def place(message):
    return xyz(message.pose.pose.position)


def turned(message):
    return matrix(message.pose.pose.orientation)


def yaws(messages):
    angles = [yaw_degrees(each.pose.pose.orientation) for each in messages]
    return np.unwrap(angles, period=360)


def steps_beyond_twist(messages):
    """For each step, the metres and the degrees by which it differs from the mean twist."""
    seconds = np.diff([elapsed(each) for each in messages])[:, None]
    linear, angular = (
        np.array([turned(each) @ xyz(getattr(each.twist.twist, part)) for each in messages])
        for part in ("linear", "angular")
    )
    moved = np.diff([place(each) for each in messages], axis=0)
    by_twist = np.degrees((angular[1:] + angular[:-1]) / 2 * seconds)[:, 2]
    return (
        np.linalg.norm(moved - (linear[1:] + linear[:-1]) / 2 * seconds, axis=1),
        abs(np.diff(yaws(messages)) - by_twist),
    )


def as_matrix(translation, rotation):
    return np.block([[matrix(rotation), xyz(translation)[:, None]], [np.zeros(3), 1]])


def assert_chain_equals_odom(mapped, top_to_base=(0, 0, 0)):
    for moving, odom in zip(mapped["/tf"], mapped["odom"], strict=True):
        first, second = moving.transforms
        assert (first.header.frame_id, first.child_frame_id) == ("map", "odom")
        assert second.header.frame_id == "odom"
        assert first.header.stamp == second.header.stamp == odom.header.stamp
        a, b = (as_matrix(t.transform.translation, t.transform.rotation) for t in (first, second))
        assert np.allclose((a @ b @ [*top_to_base, 1])[:3], place(odom), atol=1e-7, rtol=0)
        assert degrees_between((a @ b)[:3, :3], turned(odom)) < 1e-6


@pytest.mark.parametrize("parameters", [{"imu.rate": 100}, {}], ids=["gyros", "attitudes"])
def test_a_real_drive_jumps_in_the_world_and_not_locally(captures, parameters):
    mapped = Mapped({**LOCAL, **parameters}, file=captures / "span_moving.bin")
    local, world = mapped["odom/local"], mapped["odom"]
    assert len(local) == len(world) == 2289
    assert steps_beyond_twist(world)[0].max() > 0.07
    assert steps_beyond_twist(local)[0].max() < 0.02
    assert abs(yaws(local) - yaws(world)).max() < 5
    assert_chain_equals_odom(mapped)


@pytest.fixture(scope="module", params=[INS_LOGS, NO_GYROS], ids=["gyros", "attitudes"])
def outage(request):
    options = SimOptions(start_time=SIM_START, outage=40, outage_start=8, correction_time=0.2)
    return simulate(options, 62, request.param)[1]


@pytest.mark.parametrize("origin", ["first_fix", "utm"])
def test_an_outage_and_its_correction_leave_the_local_pose_smooth(outage, origin):
    mapped = Mapped({**ON_A_ROBOT, "odom.origin": origin}, URDF).feed(outage)
    local, world = mapped["odom/local"], mapped["odom"]
    assert {(each.header.frame_id, each.child_frame_id) for each in local} == {
        ("odom", "base_link")
    }
    assert steps_beyond_twist(world)[0].max() > 0.5
    assert steps_beyond_twist(local)[0].max() < 0.02
    assert mapped["/tf"][0].transforms[1].child_frame_id == "base_footprint"
    assert_chain_equals_odom(mapped, (0, 0, 0.2))
    # Up is up in both frames.
    assert (
        max(abs(turned(a)[2] - turned(b)[2]).max() for a, b in zip(local, world, strict=True))
        < 1e-4
    )
    variances = [each.pose.covariance[0] for each in local]
    assert variances[0] > 0
    assert variances == sorted(variances)


@pytest.mark.parametrize(("model", "logs"), [("X1-3", INS_LOGS), ("C1", GNSS_LOGS)])
def test_it_follows_the_true_path(model, logs):
    _, data = simulate(SimOptions(model=model, start_time=SIM_START), 40, logs)
    mapped = Mapped(ON_A_ROBOT, URDF).feed(data)
    local, world = mapped["odom/local"], mapped["odom"]
    path = np.array([place(each) - place(world[0]) for each in world])
    assert np.linalg.norm(np.diff(path, axis=0), axis=1).sum() > 50
    assert np.linalg.norm(np.array([place(each) for each in local]) - path, axis=1).max() < 0.5
    assert abs(yaws(local) - yaws(world)).max() < 0.3
    assert_chain_equals_odom(mapped, (0, 0, 0.2))


def test_a_number_worked_by_hand():
    """2 m/s north for a second, while the position leaps 11 m east."""
    records = [
        inspvax(n / 10, north_velocity=2.0, longitude=112.0 + 1.12e-4 * (n > 5)) for n in range(11)
    ]
    mapped = Mapped(LOCAL).feed(*records)
    assert place(mapped["odom/local"][-1]) == pytest.approx([0, 2, 0])
    assert yaws(mapped["odom/local"])[-1] == pytest.approx(90)
    assert xyz(mapped["/tf"][-1].transforms[0].transform.translation) == pytest.approx(
        [11.02, -2, 0], abs=0.01
    )


@pytest.mark.parametrize("spread_over", [1, 125], ids=["at once", "over a second"])
@pytest.mark.parametrize("bias", [0, 500], ids=["no bias", "biased gyro"])
def test_a_correction_of_the_heading_does_not_turn_a_parked_vehicle(spread_over, bias):
    def azimuth(n):
        return 30 + 4 * min(max(n - 1000, 0) / spread_over, 1)

    records = [
        each
        for n in range(1500)
        for each in (rawimu(n / 125, gyro_z=bias * 40), inspvax(n / 125, azimuth=azimuth(n)))
    ]
    mapped = Mapped(ON_A_ROBOT, URDF).feed(*records)
    local, world = mapped["odom/local"], mapped["odom"]
    assert abs(local[-1].twist.twist.angular.z) >= bias * 1e-5  # at least 0.29° a second
    assert yaws(world)[-1] - yaws(world)[0] == pytest.approx(-4, abs=0.01)
    assert np.ptp(yaws(local)) < 0.1
    assert np.linalg.norm(place(local[-1])) < 0.005


def test_without_gyros_a_leap_of_the_heading_is_no_turn_and_a_sharp_turn_is_followed():
    azimuths = [30, 31, 32, 63, 64, 65, 75, 85, 95, 105]
    mapped = Mapped(LOCAL).feed(*(inspvax(n / 10, azimuth=a) for n, a in enumerate(azimuths)))
    assert -np.diff(yaws(mapped["odom/local"])) == pytest.approx([1] * 6 + [10] * 3)
    assert mapped["odom/local"][3].twist.twist.angular.z == pytest.approx(-math.radians(10))


@pytest.mark.parametrize("gap", [[inspvax(1.1, ins_status=1)], []], ids=["invalid", "silent"])
def test_after_a_gap_it_goes_on_from_where_it_was(gap):
    before = [inspvax(n / 10, north_velocity=1.0) for n in range(11)]
    start = 1.2 if gap else 2.5
    after = [
        inspvax(start + n / 10, latitude=28.001, azimuth=90.0, east_velocity=1.0) for n in range(11)
    ]
    local = Mapped(LOCAL).feed(*before, *gap, *after)["odom/local"]
    assert place(local[11]) == pytest.approx([0, 1, 0])
    assert place(local[-1]) == pytest.approx([0, 2, 0])
    assert yaws(local) == pytest.approx([90] * 22)


def test_reset_origin_moves_the_world_alone():
    records = [inspvax(n / 10, north_velocity=10.0, latitude=28 + n * 9.02e-6) for n in range(20)]
    mapped = Mapped(LOCAL).feed(*records[:10], flush=False)
    mapped.pipeline.reset_origin()
    mapped.feed(*records[10:])
    assert place(mapped["odom"][-1])[1] < 10
    assert [place(each)[1] for each in mapped["odom/local"]] == pytest.approx(range(20))
    assert_chain_equals_odom(mapped)


def test_it_needs_no_origin():
    mapped = Mapped(LOCAL).feed(*(inspvax(n / 10, latitude_stddev=50.0) for n in range(3)))
    assert (len(mapped["odom"]), len(mapped["odom/local"])) == (0, 3)
    assert [each.header.frame_id for each in mapped["/tf"][-1].transforms] == ["odom"]


def test_two_antennas_without_a_velocity_say_why_there_is_none():
    mapped = Mapped(LOCAL).feed(*(log(n / 10) for n in range(5) for log in (bestpos, heading2)))
    assert (len(mapped["odom"]), len(mapped["odom/local"])) == (5, 0)
    assert mapped.status.topics["odom/local"].silence is Reason.NO_VELOCITY
    assert mapped.status.topics["/tf"].silence is Reason.NO_VELOCITY


@pytest.mark.parametrize("link", [("odom", "map"), ("bynav_imu", "odom")])
def test_a_static_odom_frame_gets_no_second_parent(link):
    mapped = Mapped(LOCAL, {link[0]: (link[1], pose())}).feed(inspvax(0), inspvax(0.1))
    assert (len(mapped["/tf"]), len(mapped["odom/local"])) == (0, 2)
    assert "frames.odom" in mapped.problems["moving transform"].text


def test_without_the_parameter_there_is_no_such_topic():
    mapped = Mapped({"publish_tf": True}).feed(inspvax())
    assert "odom/local" not in mapped.status.topics
    assert [each.child_frame_id for each in mapped["/tf"][0].transforms] == ["bynav_imu"]


@pytest.mark.parametrize("given", [{"frames.odom": "map"}, {**LOCAL, "frames.base": "odom"}])
def test_the_frame_must_be_one_of_its_own(given):
    with pytest.raises(ParameterError, match=r"frames\.odom"):
        load_settings(given)


@pytest.mark.parametrize("period", [1, 2])
def test_it_follows_a_slow_ins_round_a_bend(period):
    """5 m/s on a circle of 25 m, clockwise from north."""
    records = []
    for seconds in range(0, 17, period):
        angle = seconds / 5
        velocity = {"east_velocity": 5 * math.sin(angle), "north_velocity": 5 * math.cos(angle)}
        records.append(inspvax(seconds, azimuth=math.degrees(angle), **velocity))
    last = Mapped(LOCAL).feed(*records)["odom/local"][-1]
    assert place(last) == pytest.approx([25 - 25 * math.cos(3.2), 25 * math.sin(3.2), 0], abs=1e-6)


def test_with_an_ins_that_is_too_slow_it_stops_and_says_why():
    mapped = Mapped(LOCAL).feed(*(inspvax(5 * n, north_velocity=3.5) for n in range(6)))
    assert (len(mapped["odom"]), len(mapped["odom/local"]), len(mapped["/tf"])) == (6, 1, 1)
    assert mapped.status.topics["odom/local"].silence is Reason.TOO_SLOW
    assert "too seldom" in mapped.problems["moving transform"].text


def test_what_it_missed_in_a_gap_is_in_its_variance():
    records = inspvax(0), inspvax(0.1), inspvax(20, latitude=28.001), inspvax(20.1, latitude=28.001)
    assert Mapped(LOCAL).feed(*records)["odom/local"][-1].pose.covariance[0] == pytest.approx(
        110.8**2, rel=0.01
    )


def test_a_correction_of_the_tilt_does_not_move_a_parked_vehicle():
    records = [
        each
        for n in range(200)
        for each in (rawimu(n / 100), inspvax(n / 100, pitch=3.0 * (n > 100)))
    ]
    mapped = Mapped(ON_A_ROBOT, URDF).feed(*records)
    assert np.linalg.norm(place(mapped["odom"][-1]) - place(mapped["odom"][0])) > 0.05
    assert np.linalg.norm(place(mapped["odom/local"][-1])) < 1e-4
