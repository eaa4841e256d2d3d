import math

import pytest
from support.process import ROOT

from bynav_driver.errors import BynavError
from bynav_driver.settings import PARAMETERS, ParameterError, load_settings
from bynav_driver.settings.files import read_parameters

FILE = "/**:\n  ros__parameters:\n    imu:\n      accel_scale: 2e-8\n    publish_tf: true\n"


def test_the_designs_defaults():
    settings = load_settings({})
    frames = settings.frames
    assert (frames.world, frames.imu, frames.ins) == ("map", "bynav_imu", "bynav_ins")
    assert (frames.ant1, frames.ant2, frames.baseline) == (
        "bynav_ant1",
        "bynav_ant2",
        "bynav_baseline",
    )
    assert (settings.source, settings.configure, settings.publish_tf) == ("", True, False)
    assert (settings.lever_arms.source, settings.odom.origin) == ("receiver", "first_fix")
    assert not settings.allow_dangerous_commands


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"stamp": "wall"}, "stamp: must be one of host, gnss, arrival, not 'wall'"),
        ({"publish_tf": "yes"}, "publish_tf: must be true or false"),
        ({"imu.rate": -1}, "imu.rate: must be a number from 0 to 2000"),
        ({"imu.rate": math.nan}, "imu.rate: must be a number"),
        ({"imu.rate": True}, "imu.rate: must be a number"),
        ({"imu.rat": 100}, "imu.rat: unknown; did you mean imu.rate?"),
        ({"imu.model": "X1-4"}, "imu.model: no scale is published for X1-4"),
        ({"ntrip.port": 2101.5}, "ntrip.port: must be a whole number"),
        ({"ntrip.user": "a\r\nb"}, "ntrip.user: must be a string"),
        ({"lever_arms.ant1": [1, 2]}, "lever_arms.ant1: must be three numbers"),
        ({"lever_arms.ant1": [1, 2, 3]}, "lever_arms.ant1: has no effect unless"),
        ({"lever_arms.source": "parameters"}, "lever_arms.ant1 is not set"),
        (
            {"lever_arms.imu_rpy": [0, 0, 90]},
            "lever_arms.imu_rpy: must be three numbers from -6.28",
        ),
        ({"odom.origin": "datum"}, "odom.datum: must be set"),
        ({"odom.origin": "datum", "odom.datum": [112, 28, 0]}, "odom.datum: must be latitude"),
        ({"odom.origin": "utm", "odom.utm_zone": "33U"}, "odom.utm_zone: must be a zone"),
        ({"frames.imu": "/imu"}, "frames.imu: must be a frame id"),
        ({"frames.ant1": "a", "frames.ant2": "a"}, "frames.ant2: a is frames.ant1 already"),
        ({"frames.base": "map"}, "frames.base: must differ"),
        ({"logs.extra": ["BESTUTMB ONTIME soon"]}, "logs.extra: LOG: period"),
        ({"logs.extra": ["COM2 GPRMC ONTIME 1"]}, "name no port"),
        ({"startup_commands": ["freset"]}, "startup_commands: freset needs allow_dangerous"),
        ({"startup_commands": ["ECUTOFF 5\nFRESET"]}, "startup_commands: a command is one line"),
        ({"link.raise_baud": 1234}, "link.raise_baud"),
    ],
)
def test_a_bad_parameter_is_named(given, words):
    with pytest.raises(ParameterError) as error:
        load_settings(given)
    assert words in str(error.value)


@pytest.mark.parametrize(
    "given",
    [
        {"ntrip.password": "hunter2"},
        {"startup_commands": "NTRIPCONFIG NCOM1 CLIENT V1 a:1 M u hunter2"},
    ],
)
def test_a_password_is_not_repeated(given):
    with pytest.raises(ParameterError) as error:
        load_settings(given)
    assert "hunter2" not in str(error.value)


def test_values_are_taken_as_people_write_them():
    settings = load_settings(
        {"imu.rate": 100, "ntrip.user": 1234, "logs.extra": [""], "use_sim_time": True}
    )
    assert (settings.imu.rate, settings.ntrip.user, settings.logs.extra) == (100.0, "1234", ())


def test_what_ros2_param_dump_writes_is_read_back():
    assert load_settings({"odom.datum": "null", "logs.extra": "null"}) == load_settings({})


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_then_the_command_line(tmp_path, encoding):
    (tmp_path / "p.yaml").write_text(FILE.replace("\n", "\r\n"), encoding)
    values = read_parameters(
        [tmp_path / "p.yaml"], ["publish_tf:=false", "odom.datum:=[1, 2.5, 3]"]
    )
    assert values == {"imu.accel_scale": 2e-8, "publish_tf": False, "odom.datum": [1, 2.5, 3]}


def test_only_this_nodes_section_is_read(tmp_path):
    sections = {"/front/bynav_driver": 1, "/rear/*": 2, "ekf": 3}
    text = "".join(
        f"{name}:\n  ros__parameters:\n    imu.rate: {n}\n" for name, n in sections.items()
    )
    (tmp_path / "p.yaml").write_text(text)
    assert read_parameters([tmp_path / "p.yaml"], [], "front") == {"imu.rate": 1}
    assert read_parameters([tmp_path / "p.yaml"], [], "/rear") == {"imu.rate": 2}
    with pytest.raises(BynavError, match="none for /bynav/bynav_driver"):
        read_parameters([tmp_path / "p.yaml"], [])


@pytest.mark.parametrize(
    ("text", "words"), [("a: [1\nb: 2", "line 2"), ("imu.rate: 1", "no ros__parameters")]
)
def test_a_broken_file_is_explained(tmp_path, text, words):
    (tmp_path / "p.yaml").write_text(text)
    with pytest.raises(BynavError, match=words):
        read_parameters([tmp_path / "p.yaml"], [])


def test_the_default_file_names_every_parameter_and_changes_none(tmp_path):
    default = ROOT / "config/bynav.yaml"
    assert load_settings(read_parameters([default], [])) == load_settings({})
    uncommented = tmp_path / "all.yaml"
    uncommented.write_text(default.read_text("utf-8").replace("#~ ", ""), "utf-8")
    assert set(read_parameters([uncommented], [])) == set(PARAMETERS)


@pytest.mark.parametrize("typed", ["0231", "004417", "1e5", "NO", "12.50", "0x1F", "1_000"])
def test_a_text_parameter_keeps_what_was_typed(tmp_path, typed):
    text = f"/**:  # é\n  ros__parameters:\n    ntrip: {{mountpoint: {typed}, port: 2102}}\n"
    (tmp_path / "p.yaml").write_text(text, "utf-8")
    ntrip = load_settings(read_parameters([tmp_path / "p.yaml"], [f"ntrip.user:={typed}"])).ntrip
    assert (ntrip.mountpoint, ntrip.user, ntrip.port) == (typed, typed, 2102)
