"""The node reads a parameter file as the tools do."""

import pytest
import rclpy
from support.installing import ONE_FIX
from support.process import bynav, own_lines

from bynav_driver.ros.arguments import start_ros
from bynav_driver.settings.files import read_parameters

HEAD = "/**:\n  ros__parameters:\n"


@pytest.mark.parametrize(
    "value",
    [
        "2e-8",
        "-.5",
        "010",
        "08",
        "0x10",
        "1:30",
        "2024-13-45",
        "y",
        "N",
        "off",
        "'y'",
        "\t1",
        "1,5",
    ],
)
def test_the_tools_read_a_value_as_ros_does(tmp_path, value):
    text = f"{HEAD}    imu.model: M21\n---\n{HEAD}    # 频率\n    imu.rate: {value}\n"
    (path := tmp_path / "p.yaml").write_bytes(text.encode("gbk"))
    start_ros(["--ros-args", "--params-file", str(path)])
    try:
        node = rclpy.create_node("reader", automatically_declare_parameters_from_overrides=True)
        by_ros = node.get_parameter("imu.rate").value
        node.destroy_node()
    finally:
        rclpy.shutdown()
    assert repr(read_parameters([path], [])["imu.rate"]) == repr(by_ros)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (b"a: " + b"[" * 100_000, "p.yaml, line 3: it is nested more than 32 levels"),
        ("record.path: 记录".encode("gbk"), "p.yaml, line 3: the text is not UTF-8, but seems to"),
        (b"odom.datum: [1, 2.0, 3]", "p.yaml'. Error: Sequence should be of same type"),
    ],
    ids=["nesting", "encoding", "refused by ROS"],
)
def test_a_file_that_is_refused_gets_one_line_with_its_name(tmp_path, line, words):
    (tmp_path / "fix.nmea").write_text(ONE_FIX)
    (path := tmp_path / "p.yaml").write_bytes(HEAD.encode() + b"    " + line + b"\n")
    result = bynav("driver", tmp_path / "fix.nmea", "--ros-args", "--params-file", path)
    assert result.returncode == 1
    (said,) = own_lines(result.stderr)
    assert words in said


@pytest.mark.parametrize("name", ["mine.yaml", "launch_params_x"])
def test_digits_stay_as_typed_unless_launch_has_made_a_number_of_them(graph, tmp_path, name):
    (tmp_path / name).write_text("/**:\n  ros__parameters:\n    ntrip.mountpoint: 0231\n")
    caster = "-p", "ntrip.host:=127.0.0.1", "-p", "ntrip.port:=1", "-p", "ntrip.user:=004417"
    driver = graph.start("tcp://127.0.0.1:1", None, "--params-file", tmp_path / name, *caster)
    driver.wait_for_log("127.0.0.1:1/0231" if name == "mine.yaml" else "put it in quotes", 60)
