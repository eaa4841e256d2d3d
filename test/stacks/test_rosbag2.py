"""rosbag2 records the driver, and reads and plays what `bynav bag` writes."""

import re
from pathlib import Path

import pytest
from ament_index_python.packages import get_package_prefix
from support.process import bynav, wait_until
from support.stacks import needs

pytestmark = needs("ros2bag", "rosbag2_storage_mcap", "launch_ros")
CPP_TYPES = Path(
    get_package_prefix("bynav_driver"), "lib/libbynav_driver__rosidl_typesupport_cpp.so"
)
if not CPP_TYPES.exists():
    pytest.skip("rosbag2 needs the C++ messages of a colcon build", allow_module_level=True)


def counts(programs, bag):
    """The messages of each topic, by `ros2 bag info`."""
    info = programs.start("ros2", "bag", "info", bag)
    assert info.process.wait(60) == 0
    return {name: int(n) for name, n in re.findall(r"Topic: (\S+) .* Count: (\d+)", info.log)}


def test_record_makes_a_bag_of_the_drivers_topics(graph, programs, tmp_path):
    fixes = graph.listen("/bynav/gnss/fix", "gnss/fix")
    launch = programs.launch("bynav.launch.py", source="sim://", record="drive")
    topics = ["/bynav/gnss/fix", "/bynav/odom", "/bynav/ins/imu", "/tf_static", "/diagnostics"]
    for topic in topics:
        wait_until(lambda t=topic: f"Subscribed to topic '{t}'" in launch.log, 90, topic)
    seen = len(fixes)
    wait_until(lambda: len(fixes) > seen + 30, 60, "more fixes")
    launch.close()
    recorded = counts(programs, tmp_path / "drive")
    assert [topic for topic in topics if not recorded.get(topic)] == []


def test_a_converted_recording_plays_whole(graph, programs, tmp_path):
    recording, bag = tmp_path / "drive.bin", tmp_path / "drive"
    assert bynav("sim", "--output", recording, "--duration", 4).returncode == 0
    assert bynav("bag", recording, bag).returncode == 0
    written = counts(programs, bag)

    played = {}
    for name in ("odom", "ins/imu", "gnss/fix"):
        (topic,) = (each for each in written if re.fullmatch(f"(/bynav)?/{name}", each))
        played[topic] = graph.listen(topic, name)
    transforms = graph.listen("/tf_static")
    programs.start("ros2", "bag", "play", bag, "--start-paused", "--disable-keyboard-controls")
    from rosbag2_interfaces.srv import Resume

    graph.wait_for_publishers()
    graph.call("/rosbag2_player/resume", Resume)
    for topic, messages in played.items():
        wait_until(lambda t=topic, m=messages: len(m) == written[t] > 0, 60, f"all of {topic}")
    assert transforms
