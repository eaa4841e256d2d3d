"""`bynav base`, and what `bynav doctor` says of a base."""

import json
import re
import shutil
import socket
import subprocess
from contextlib import closing

import pyproj
import pytest
from pyrtcm import RTCMReader
from support.field import PATIENT, assert_one_line, simulated_file, simulator, started
from support.link import Log, Rig
from support.process import bynav, environment, wait_until

from bynav_driver.corrections.ntrip import NtripClient
from bynav_driver.settings import NtripSettings

PLACE = 28.2332, 112.8771, 66.2
KNOWN = "--position", *PLACE, "--height"
STILL = {"motion": "still", "boot_time": 0.1, "speed": 3.0}
MESSAGES = [f"LOG RTCM{each} ONTIME 1" for each in (1006, 1074, 1124)]


def stated(frame):
    """The position in a 1006, by pyrtcm and PROJ."""
    message = RTCMReader.parse(frame)
    to_degrees = pyproj.Transformer.from_crs("EPSG:4978", "EPSG:4979")
    return to_degrees.transform(message.DF025, message.DF026, message.DF027)


def stated_by(server):
    return stated(server.obey("LOG RTCM1006 ONCE"))


def doctor(*arguments):
    result = bynav("doctor", "--json", *arguments)
    report = json.loads(result.stdout)
    assert result.returncode == (report["verdict"] == "fault")
    return {(each["state"], each["code"]): each for each in report["findings"]}


def wrong(found):
    """Without the clock, which a fast simulator leaves behind."""
    return {code for state, code in found if state in ("fault", "warning")} - {"time.host_clock"}


@pytest.mark.parametrize(
    ("model", "height", "ellipsoidal_fix", "above_ellipsoid"),
    [("C1", "ellipsoid", False, 66.2), ("M20", "sea-level", True, 66.2 - 17.25)],
)
def test_a_known_position_is_the_one_that_rovers_get(
    model, height, ellipsoidal_fix, above_ellipsoid
):
    with simulator(model=model, ellipsoidal_fix=ellipsoidal_fix, **STILL) as server:
        result = bynav("base", server.source, *KNOWN, height, "--also-on", "com2", *PATIENT)
        assert result.returncode == 0, result.stderr
        assert "1074 every 1 s" in result.stdout
        assert ("set again" in result.stdout) == ellipsoidal_fix
        assert ("Is --height right?" in result.stdout) == (height == "sea-level")
        server.obey("REBOOT")  # it must outlast a power cut
        wait_until(lambda: server.receiver.is_up)
        assert stated_by(server)[:2] == pytest.approx(PLACE[:2], abs=1e-8)
        assert stated_by(server)[2] == pytest.approx(above_ellipsoid, abs=0.001)
        assert f"{above_ellipsoid:.3f}".encode() in server.obey("LOG REFSTATION")
        assert "RTCM1006" in server.receiver.logs("COM2")
        assert wrong(doctor(server.source, "--duration", 2, *PATIENT)) == set()

        sent = len(server.receiver.commands)
        assert bynav("base", server.source, *PATIENT).returncode == 0
        assert not {"SAVECONFIG", "REBOOT"} & set(server.receiver.commands[sent:])


def test_a_survey_replaces_an_old_position_on_a_serial_line():
    old = "RTKTYPE BASE", "FIX POSITION 28 112 0"
    with simulator(*old, link="pty", model="X1-3", **STILL) as server:
        result = bynav("base", server.source, "--survey", 2, *PATIENT)
        assert result.returncode == 0, result.stderr
        truth = server.receiver.truth(frame="ant1")
        assert stated_by(server)[:2] == pytest.approx((truth.latitude, truth.longitude), abs=1e-6)
        assert stated_by(server)[2] == pytest.approx(truth.height, abs=0.1)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (KNOWN[:-1], "--height ellipsoid or sea-level"),
        (("--position", 28.2432, 112.8771, 66, "--height", "ellipsoid"), "1.1 km from that"),
        ((), "give --position or --survey"),
        (("--survey", 1, "--serve", ":2101"), "is not HOST:PORT"),
        (("--survey", 1, "--message", 1074), "needs message 1005 or 1006"),
        (
            (*KNOWN, "ellipsoid", "--message", 1006, "--message", 1074, "--message", 1999),
            "RTCM1999",
        ),
    ],
)
def test_bad_input_leaves_the_receiver_as_it_was(arguments, words):
    with simulator(model="M20", **STILL) as server:
        before = [set(server.receiver.configuration(saved)) for saved in (False, True)]
        assert_one_line(bynav("base", server.source, *arguments, *PATIENT), words)
        assert [set(server.receiver.configuration(saved)) for saved in (False, True)] == before


@pytest.fixture(scope="module")
def caster():
    """The port of a running base, whose password is `secret`."""
    base = "RTKTYPE BASE", "FIX POSITION 28.2332 112.8771 83.45"
    variables = environment(BYNAV_BASE_PASSWORD="secret", PYTHONUNBUFFERED="1")
    with (
        simulator(*base, model="M20", **STILL) as server,
        started(
            "base", server.source, "--serve", "127.0.0.1:0", *PATIENT, env=variables
        ) as process,
    ):
        yield int(
            next(filter(None, (re.search(r"1:(\d+)/BASE", each) for each in process.stdout)))[1]
        )
        process.terminate()
        assert process.wait(30) == 0


@pytest.mark.parametrize("version", [1, 2])
def test_our_rover_gets_a_fix_beside_hostile_clients(caster, version, monkeypatch):
    monkeypatch.setenv("BYNAV_NTRIP_PASSWORD", "secret")
    hostile = [socket.create_connection(("127.0.0.1", caster), 30) for _ in range(100)]
    hostile[-1].sendall(b"\xff" * 20_000)
    ntrip = {
        "host": "127.0.0.1",
        "port": caster,
        "mountpoint": "BASE",
        "user": "u",
        "version": version,
    }
    with simulator(needs_corrections=True) as rover:
        rig = Rig(rover.source, {f"ntrip.{name}": value for name, value in ntrip.items()})
        rig.receiver.start()
        try:
            frames = wait_until(
                lambda: [f for f in rover.receiver.rtcm if f[3:5] == b"\x3e\xe0"], 60
            )
        finally:
            rig.receiver.stop()
    assert stated(frames[0]) == pytest.approx(PLACE, abs=1e-3)
    for each in hostile:
        each.close()


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("name", "words"), [("BASE", "refused the user"), ("X", "caster has BASE")]
)
def test_a_wrong_password_or_mountpoint_gets_no_corrections(caster, version, name, words):
    got, log = [], Log()
    settings = NtripSettings("127.0.0.1", caster, name, "u", version=version)
    client = NtripClient(settings, got.append, lambda: None, log)
    client.start()
    try:
        log.wait_for(words)
    finally:
        client.stop()
    assert got == []


@pytest.mark.skipif(not shutil.which("str2str"), reason="RTKLIB is not installed")
def test_rtklib_gets_the_stream(caster, tmp_path):
    out = tmp_path / "out.rtcm3"
    command = ["str2str", "-in", f"ntrip://u:secret@127.0.0.1:{caster}/BASE", "-out", str(out)]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: out.exists() and out.stat().st_size > 4000, 60)
        finally:
            process.terminate()
    with closing(out.open("rb")) as file:
        assert {"1006", "1074", "1124"} <= {each.identity for _, each in RTCMReader(file)}


@pytest.mark.parametrize(
    ("commands", "codes"),
    [
        (["FIX POSITION 28.2432 112.8771 83", *MESSAGES], {"base_position"}),
        (["FIX BASE 600 3", *MESSAGES], {"survey"}),
        (MESSAGES, {"survey"}),
        (["FIX POSITION 28.2332 112.8771 83"], {"base.no_rtcm"}),
        (["RTKTYPE ROVER", *MESSAGES], {"logs.rtcm_of_a_rover"}),
    ],
)
def test_the_doctor_finds_what_is_wrong_with_a_base(commands, codes):
    with simulator("RTKTYPE BASE", *commands, motion="still") as server:
        assert wrong(doctor(server.source, "--duration", 2, *PATIENT)) == codes


@pytest.mark.parametrize(
    ("logs", "codes"),
    [
        (["RTCM1005 ONTIME 10", "RTCM1084 ONTIME 1"], set()),
        (["RTCM1074 ONTIME 1"], {"base_messages.no_position"}),
        (["RTCM1006 ONTIME 1"], {"base_messages.no_observations"}),
        (["RTCM1006 ONTIME 1", "RTCM1074 ONTIME 5"], {"base_messages.slow_observations"}),
    ],
)
def test_the_doctor_reads_a_recording_of_rtcm_alone(tmp_path, logs, codes):
    base = "RTKTYPE BASE", "FIX POSITION 28.2332 112.8771 83"
    found = doctor(simulated_file(tmp_path / "b", 60, *logs, model="C1", saved_commands=base))
    assert wrong(found) == codes
    assert ("ok", "base_position") not in found  # nothing there measures it


def test_the_position_of_a_real_base_is_pyrtcms(captures):
    with (captures / "rtcm3_all_types.rtcm3").open("rb") as file:
        frames = [raw for raw, each in RTCMReader(file) if each.identity in ("1005", "1006")]
    text = doctor(captures / "rtcm3_all_types.rtcm3")["not checked", "base_position"]["text"]
    assert "{:.9f}, {:.9f}, {:.3f} m above the ellipsoid".format(*stated(frames[-1])) in text
