"""The static tree, from each source of lever arms."""

import math

import numpy as np
import pytest
from support.mapping import (
    SIM_START,
    Mapped,
    bestpos,
    header,
    heading2,
    inspvax,
    pose,
    simulate,
    xyz,
)
from transforms3d.euler import euler2mat

from bynav_driver import protocol as p
from bynav_driver.nav.mounting.frames import StaticFrames, Tree
from bynav_driver.nav.mounting.lever_arms import Mounting
from bynav_driver.settings import load_settings
from bynav_driver.sim import SimOptions, SimReceiver

VEHICLE, BODY = p.OffsetFrame.VEHICLE, p.OffsetFrame.IMUBODY
URDF = {
    "base_link": ("base_footprint", pose((0, 0, 0.3))),
    "bynav_imu": ("base_link", pose((1, 0, 0.5), euler2mat(math.pi, 0, math.pi / 2))),
    "bynav_ant1": ("base_link", pose((0.5, 0.2, 1.5))),
    "bynav_ant2": ("base_link", pose((2.0, 0.2, 1.5))),
}


def config(translations=(), rotations=()):
    def offsets(rows):
        return tuple(p.InsOffset(p.OffsetType[name], frame, *value) for name, frame, value in rows)

    record = p.InsConfig(header(form=p.Form.ASCII), p.ImuType.X1_3)
    return record._replace(translations=offsets(translations), rotations=offsets(rotations))


def test_the_worked_lever_arm():
    record = config([("ANT1", VEHICLE, (0, 1, 0))], [("RBV", BODY, (0, 0, 90))])
    parent, translation, _ = Mapped().feed(record).static["bynav_ant1"]
    assert (parent, translation) == ("bynav_imu", pytest.approx([0, 1, 0]))


def test_the_manuals_configuration():
    arms = [("ANT1", VEHICLE, (0.014, -0.98, 0.2)), ("ANT2", VEHICLE, (0.014, 0.99, 0.2))]
    static = Mapped().feed(config(arms)).static
    assert {child: parent for child, (parent, _, _) in static.items()} == dict.fromkeys(
        ["bynav_ins", "bynav_ant1", "bynav_ant2", "bynav_baseline"], "bynav_imu"
    )
    assert static["bynav_baseline"][1] == pytest.approx([-0.98, -0.014, 0.2])
    assert static["bynav_baseline"][2] == pytest.approx(np.eye(3))


@pytest.mark.parametrize("frame", ["IMUBODY", "VEHICLE"])
def test_every_frame_is_where_the_simulator_has_it(frame):
    mounting = {"rbv": (20, 170, -60), "user_rotation": (-10, 35, 100), "user": (0.5, 1, -0.3)}
    options = SimOptions(
        start_time=SIM_START, lever_arm_frame=frame, ant2=(1, 0.4, 1.5), **mounting
    )
    receiver, data = simulate(options, 0.1)
    imu = receiver.truth(0, "imu")
    for child, (_, translation, rotation) in Mapped().feed(data).static.items():
        truth = receiver.truth(0, child.removeprefix("bynav_"))
        assert translation == pytest.approx(
            imu.ecef_from_body.T @ (truth.ecef - imu.ecef), abs=2e-4
        )
        assert rotation == pytest.approx(imu.ecef_from_body.T @ truth.ecef_from_body, abs=2e-4)


@pytest.mark.parametrize("turns", [False, True])
def test_rbv_turns_the_ins_frame_only_when_told_to(turns):
    mapped = Mapped({"lever_arms.rbv_turns_ins": turns}).feed(
        config([], [("RBV", BODY, (0, 0, 90))])
    )
    assert mapped.static["bynav_ins"][2] == pytest.approx(euler2mat(0, 0, turns * math.pi / 2))


def test_an_unchanged_configuration_is_not_published_again_and_a_changed_one_is():
    first, second = (config([("ANT1", BODY, (0, y, 0))]) for y in (1, 2))
    mapped = Mapped().feed(first, first, second)
    assert len(mapped["/tf_static"]) == 2
    assert mapped.static["bynav_ant1"][1] == pytest.approx([2, 0, 0])


def test_no_frame_gets_two_parents():
    mapped = Mapped({"lever_arms.source": "tf", "publish_tf": True}, URDF).feed(config(), inspvax())
    assert set(mapped.static) == {"bynav_ins", "bynav_baseline"}
    [moving] = mapped["/tf"][0].transforms
    assert (moving.header.frame_id, moving.child_frame_id) == ("map", "base_footprint")
    assert xyz(moving.transform.translation)[2] == pytest.approx(0.8)  # the IMU is upside down


def test_the_moving_transform_is_off_by_default():
    assert Mapped({}, URDF).feed(inspvax())["/tf"] == []


def test_there_is_no_moving_transform_to_a_tree_that_is_fixed_in_the_world():
    mapped = Mapped({"publish_tf": True}, {"bynav_imu": ("map", pose())}).feed(inspvax())
    assert mapped["/tf"] == []
    assert "publish_tf has no effect" in mapped.warnings[0]


def test_a_urdf_that_attaches_the_ins_frame_gets_the_imu_below_it():
    robot = {"bynav_ins": ("base_link", pose())}
    static = Mapped({}, robot).feed(config([("USER", BODY, (0, 2, 0))])).static
    assert static["bynav_imu"][:2] == ("bynav_ins", pytest.approx([-2, 0, 0]))
    assert "bynav_ins" not in static


def test_the_urdf_and_the_parameters_can_state_the_same_mounting():
    # Worked by hand: upside down and turned left, the IMU's x is the vehicle's y, and its y x.
    parameters = {
        "lever_arms.source": "parameters",
        "lever_arms.ant1": [0.2, -0.5, -1.0],
        "lever_arms.ant2": [0.2, 1.0, -1.0],
        "lever_arms.imu_rpy": [math.pi, 0, math.pi / 2],
    }
    stated = Mapped(parameters).feed(config()).pipeline.stated_mounting()
    from_tf = Mapped({"lever_arms.source": "tf"}, URDF).feed(config()).pipeline.stated_mounting()
    assert stated.differences(from_tf) == from_tf.differences(stated) == []
    assert stated.command("ant1", (0.1, 0.2, 0.3)).text == (
        "SETINSTRANSLATION ANT1 0.5 0.2 -1 0.2 0.1 0.3 IMUBODY"
    )
    receiver = SimReceiver(SimOptions())
    receiver.obey(*(stated.command(name, (0, 0, 0)).text for name in ("rbv", "ant1", "ant2")))
    read_back = p.Decoder().feed(receiver.write(b"LOG INSCONFIGA ONCE\r\n"))[-1]
    assert stated.differences(Mounting.from_config(read_back)) == []


def test_a_mismatch_is_reported_and_the_solution_keeps_the_receivers_frame():
    parameters = {"lever_arms.source": "parameters", "lever_arms.user": [1, 0, 0]}
    mapped = Mapped(parameters).feed(config([("USER", BODY, (0, 2, 0))]))
    assert "disagree on the USER lever arm" in mapped.problems["lever arms"].text
    assert mapped.static["bynav_ins"][1] == pytest.approx([2, 0, 0])


def test_a_urdf_that_disagrees_with_the_receiver_is_reported():
    arms = [("ANT1", BODY, (0.5, 0.21, -1)), ("ANT2", BODY, (1, 1, -1))]
    mismatch = Mapped({}, URDF).feed(config(arms)).problems["lever arms"]
    assert mismatch.text.endswith("disagree on the ANT2 lever arm")


def test_without_an_ins_the_antennas_come_from_the_parameters():
    arms = {"lever_arms.ant1": [0, 1, 0], "lever_arms.ant2": [0, -1, 0]}
    static = Mapped({"lever_arms.source": "parameters", **arms}).feed(bestpos(), heading2()).static
    assert set(static) == {"bynav_ant1", "bynav_ant2", "bynav_baseline"}
    assert static["bynav_baseline"][2][:, 0] == pytest.approx([0, -1, 0])


def test_without_any_lever_arm_the_antenna_hangs_on_the_baseline():
    mapped = Mapped({"publish_tf": True}).feed(bestpos(), heading2())
    assert mapped.static["bynav_ant1"][0] == "bynav_baseline"
    assert mapped["/tf"][0].transforms[0].child_frame_id == "bynav_baseline"


def test_a_prefix_renames_every_frame():
    mapped = Mapped({"frames.prefix": "rear"}).feed(config([("ANT1", BODY, (0, 1, 0))]), inspvax())
    assert set(mapped.static) == {"rear_ins", "rear_ant1"}
    assert mapped["odom"][0].child_frame_id == "rear_ins"


@pytest.mark.parametrize("live", [True, False])
def test_poses_that_come_before_the_configuration_are_moved_by_it(live, tmp_path):
    arms = [("ANT1", BODY, (0, 0, 1)), ("USER", BODY, (0, 2, 0))]
    data = p.encode(inspvax(azimuth=90.0)), p.encode(config(arms))
    (tmp_path / "file").write_bytes(b"".join(data))
    parameters = {"frames.base": "bynav_imu", "configure": True}
    mapped = (
        Mapped(parameters).feed(data[0]).feed(data[1])
        if live
        else Mapped(parameters, file=tmp_path / "file")
    )
    assert xyz(mapped["odom"][0].pose.pose.position) == pytest.approx([-2, 0, 0], abs=1e-5)
    assert mapped.warnings == []


def test_without_a_configuration_the_assumption_is_stated():
    [warning] = Mapped({"frames.base": "bynav_imu"}).feed(inspvax()).warnings
    assert "assumes that the receiver has no USER offset" in warning


def test_a_rotation_that_is_not_written_gives_way_to_the_receivers():
    values = {"source": "parameters", "imu_rpy": [0.0, 0.0, 1.0], "write_rbv": False}
    settings = load_settings({f"lever_arms.{name}": value for name, value in values.items()})
    record = config(rotations=[("RBV", BODY, (0, 0, 90))])
    with_ins = StaticFrames(settings, record, Tree(), True)
    assert with_ins.mounting.rbv == Mounting.from_config(record).rbv
    assert with_ins.mismatches == []
    without_ins = StaticFrames(settings, None, Tree(), False)
    assert without_ins.mounting.rbv == pytest.approx((0, 0, -math.sin(0.5), math.cos(0.5)))
