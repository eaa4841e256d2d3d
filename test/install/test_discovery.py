"""The demo, the tests and the benchmarks keep their ROS traffic on this machine."""

import json
import os
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from support.process import ROOT, bynav, environment

from bynav_driver.pypi_ros import checkout
from bynav_driver.pypi_ros.discovery import confined

# No process that starts ROS gets these.
OUTWARD = {
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
    "ROS_LOCALHOST_ONLY": "0",
    "ROS_STATIC_PEERS": "robot.invalid",
    "ROS_DISCOVERY_SERVER": "robot.invalid:11811",
    "ROS2_EASY_MODE": "robot.invalid",
    "FASTDDS_DEFAULT_PROFILES_FILE": "/robot.xml",
    "FASTRTPS_DEFAULT_PROFILES_FILE": "/robot.xml",
    "FASTDDS_ENVIRONMENT_FILE": "/robot.json",
    "SKIP_DEFAULT_XML_FILE": "0",
    "CYCLONEDDS_URI": "file:///robot.xml",
    "ZENOH_SESSION_CONFIG_URI": "/robot.json5",
    "ZENOH_CONFIG_OVERRIDE": 'connect/endpoints=["tcp/robot.invalid:7447"]',
}
RELEASES = ["humble", "jazzy", "kilted", "lyrical", "rolling", ""]


@pytest.mark.parametrize("release", RELEASES)
def test_no_way_out_survives_and_all_else_does(release):
    own = {"ROS_DISTRO": release, "RMW_IMPLEMENTATION": "rmw_zenoh_cpp", "ROS_DOMAIN_ID": "7"}
    result = confined(OUTWARD | own)
    assert result == confined(own)
    assert own.items() <= result.items()
    assert result["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    assert result["SKIP_DEFAULT_XML_FILE"] == "1"
    assert confined(result) == result  # ./run confines, and then the demo does


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"ROS_DISTRO": "humble", "ROS_LOCALHOST_ONLY": "0"}, "1"),
        ({"ROS_DISTRO": "jazzy", "ROS_LOCALHOST_ONLY": "1"}, None),
        ({"ROS_LOCALHOST_ONLY": "1"}, "1"),
        ({}, None),
    ],
)
def test_only_what_may_be_humble_gets_its_variable(given, expected):
    assert confined(given).get("ROS_LOCALHOST_ONLY") == expected


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("interface", ["lo", "eth0"])
def test_cyclone_is_given_loopback_exactly_once(release, interface):
    own = f'<General><Interfaces><NetworkInterface name="{interface}"/></Interfaces></General>'
    result = confined({"ROS_DISTRO": release, "CYCLONEDDS_URI": own})
    configuration = ElementTree.fromstring(result["CYCLONEDDS_URI"])
    by_rmw = [{"address": "127.0.0.1"}] if "ROS_LOCALHOST_ONLY" in result else []
    named = [each.attrib for each in configuration.iter("NetworkInterface")]
    assert by_rmw + named == [{"address": "127.0.0.1"}]
    assert [each.get("address") for each in configuration.iter("Peer")] == ["127.0.0.1"]


def test_zenoh_uses_no_router_and_scouts_on_loopback():
    result = confined(OUTWARD)
    pairs = (each.split("=") for each in result["ZENOH_CONFIG_OVERRIDE"].split(";"))
    settings = {key: json.loads(value) for key, value in pairs}
    assert settings["connect/endpoints"] == []
    assert settings["listen/endpoints"] == ["tcp/127.0.0.1:0"]
    assert settings["scouting/multicast/interface"] == "127.0.0.1"
    assert int(result["ZENOH_ROUTER_CHECK_ATTEMPTS"]) < 0


@pytest.mark.parametrize("start", ["import bench.soak", "runpy.run_path('test/conftest.py')"])
def test_the_benchmarks_and_the_tests_confine_themselves(start):
    script = f"import json, os, runpy; {start}; print(json.dumps(dict(os.environ)))"
    given = environment(**OUTWARD, ROS_DISTRO="humble")
    shown = json.loads(subprocess.check_output([sys.executable, "-c", script], env=given, cwd=ROOT))
    assert shown["ROS_LOCALHOST_ONLY"] == "1"
    assert shown == confined(shown)


@pytest.mark.parametrize("verb", ["demo", "test", "bench", "driver", "exec"])
def test_run_confines_all_but_the_users_own_work(verb, monkeypatch):
    started = []
    monkeypatch.setattr(checkout, "set_up", lambda **_: dict(OUTWARD))
    monkeypatch.setattr(checkout, "become", lambda _, variables: started.append(variables))
    checkout.main([verb, "argument"])
    assert started == [OUTWARD if verb in ("driver", "exec") else confined(OUTWARD)]


@pytest.mark.ros
def test_the_demo_runs_despite_the_users_discovery_settings(tmp_path):
    # Either alone would keep its processes apart, without a packet leaving loopback.
    (tmp_path / "profiles.xml").write_text(
        '<profiles><participant profile_name="alone" is_default_profile="true"><rtps><builtin>'
        "<discovery_config><discoveryProtocol>NONE</discoveryProtocol></discovery_config>"
        "</builtin></rtps></participant></profiles>"
    )
    hindrances = {
        "FASTRTPS_DEFAULT_PROFILES_FILE": os.fspath(tmp_path / "profiles.xml"),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "OFF",
    }
    result = bynav("demo", "--duration", 1, env=environment(**hindrances))
    assert result.returncode == 0, result.stderr
    assert "lat 28.23" in result.stdout
