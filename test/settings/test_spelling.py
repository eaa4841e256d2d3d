"""Another node's parameter is ignored, and a slip in one of ours is not."""

import pytest
from support.process import bynav

from bynav_driver.settings import PARAMETERS, ParameterError, is_foreign, load_settings
from bynav_driver.settings.files import read_parameters

OTHERS = {
    "autoware": "wheel_radius wheel_width wheel_base wheel_tread front_overhang rear_overhang "
    "left_overhang right_overhang vehicle_height max_steer_angle base_frame map_frame version "
    "gnss_base_frame use_gnss_ins_orientation common.imu_rate update_rate rate timeout",
    "nav2": "odom_topic odom_frame_id robot_base_frame global_frame transform_tolerance base type "
    "bond_timeout node_names tf_broadcast observation_sources scan.topic source_timeout",
    "robot_localization": "frequency odom0 imu0 imu0_config odom_frame world_frame datum "
    "yaw_offset sensor_timeout publish_acceleration publish_filtered_gps stamped_control",
}


def typos(name):
    for at, letter in enumerate(name):
        before, after = name[:at], name[at + 1 :]
        yield before + after
        yield before + letter * 2 + after
        yield before + "q" + after
        yield before + after[:1] + letter + after[1:]
    yield from (name.upper(), name.replace(".", "_"), name.replace(".", "/"), f"bynav.{name}")


@pytest.mark.parametrize("stack", OTHERS)
def test_other_stacks_names_are_foreign(stack):
    assert [name for name in OTHERS[stack].split() if not is_foreign(name)] == []


def test_no_typo_of_any_parameter_is_foreign():
    assert [typo for name in PARAMETERS for typo in typos(name) if is_foreign(typo)] == []


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("imu.frequency", "unknown"),
        ("publish_ft", "did you mean publish_tf?"),
        ("lever_arm.ant1", "did you mean lever_arms.ant1?"),
        ("lever.ant1", "did you mean lever_arms.ant1?"),
        ("odometry.origin", "did you mean odom.origin?"),
        ("ntrip_host", "did you mean ntrip.host?"),
        ("ant1", "did you mean frames.ant1 or lever_arms.ant1?"),
        ("mount_point", "did you mean ntrip.mountpoint?"),
        ("bynav_driver.ros__parameters.source", "did you mean source?"),
        ("password", "use ntrip.password_file"),
        ("caster.Password", "use ntrip.password_file"),
    ],
)
def test_a_slip_in_a_file_is_refused_with_a_suggestion(tmp_path, name, words):
    (tmp_path / "p.yaml").write_text(f"/**:\n  ros__parameters:\n    {name}: 1\n")
    with pytest.raises(ParameterError) as error:
        load_settings(read_parameters([tmp_path / "p.yaml"], []))
    assert words in str(error.value)


def test_a_tool_ignores_a_foreign_name_in_a_file_but_not_after_p(tmp_path):
    shared = tmp_path / "p.yaml"
    shared.write_text("/**:\n  ros__parameters:\n    wheel_radius: 0.4\n    imu.rate: 100\n")
    assert read_parameters([shared], []) == {"imu.rate": 100}
    record = ("record", "sim://", tmp_path / "drive.bin", "--duration", 0.5)
    assert "wheel_radius: unknown" in bynav(*record, "-p", "wheel_radius:=0.4").stderr
    assert bynav(*record, "--params-file", shared).returncode == 0
