"""The ntrip_client package between the driver and a caster on loopback."""

from contextlib import closing

import pytest
from support import caster as casters
from support.link import rtcm_frames
from support.process import wait_until
from support.stacks import needs

from bynav_driver.sim import SimOptions, SimReceiver, SimServer

pytestmark = needs("ntrip_client")


@pytest.mark.parametrize("package", ["rtcm_msgs", "mavros_msgs"])
def test_its_corrections_give_rtk_and_it_outlives_a_cold_start(
    graph, programs, monkeypatch, package
):
    pytest.importorskip("nmea_msgs")
    pytest.importorskip(package)
    monkeypatch.setattr(casters, "PASSWORD", "secret")
    frames = rtcm_frames(5)
    receiver = SimReceiver(SimOptions(needs_corrections=True, cold_start=5))
    caster = casters.Caster(b"".join(frames), version=1, needs_gga=True)
    with closing(caster):
        settings = {
            "host": "127.0.0.1",
            "port": caster.port,
            "mountpoint": "BASE",
            "authenticate": "true",
            "username": "rover",
            "password": "secret",
            "rtcm_message_package": package,
            "nmea_max_length": 128,
            "rtcm_timeout_seconds": 120,
        }
        arguments = ["--ros-args", "-r", f"__ns:={graph.namespace}", "-r", "fix:=unused_fix"]
        for name, value in settings.items():
            arguments += ["-p", f"{name}:={value}"]
        client = programs.run("ntrip_client", "ntrip_ros.py", *arguments)
        nmea = f"{graph.namespace}/nmea"
        wait_until(lambda: graph.node.count_subscribers(nmea), 60, "ntrip_client")

        with SimServer(receiver) as server:
            fixes = graph.listen("gnss/fix")
            graph.start(server.source, {"rtcm.type": package})
            wait_until(lambda: frames[-1] in receiver.rtcm, 60, "the corrections")
            assert list(receiver.rtcm) == frames
            wait_until(lambda: fixes and fixes[-1].status.status == 2, 60, "RTK")
            wait_until(lambda: any(len(line) > 82 for line in caster.uploads), 30, "a whole GGA")
            server.reboot(1)
            wait_until(lambda: fixes[-1].status.status < 0, 60, "the cold start")
            wait_until(lambda: fixes[-1].status.status >= 0, 60, "a fix again")
            uploads = len(caster.uploads)
            wait_until(lambda: len(caster.uploads) > uploads, 30, "the next GGA")
        assert client.process.poll() is None
