"""`bynav doctor`, run as a user runs it."""

import json
import re

import pytest
from support.field import PATIENT, assert_one_line, served, simulated_file, simulator, started
from support.link import free_port, rtcm_frames
from support.mapping import SIM_START, bestpos
from support.process import bynav, wait_until

from bynav_driver import protocol as p
from bynav_driver import trajectory
from bynav_driver.settings import load_settings
from bynav_driver.settings.files import read_parameters
from bynav_driver.sim import SimOptions, SimReceiver
from bynav_driver.sim.models import MODELS
from bynav_driver.sim.recording import recording

OWN_LOGS = (
    "LOG COM1 GPRMC ONTIME 1",
    "LOG COM1 BESTPOSB ONTIME 2 0.5 HOLD",
    "LOG COM1 INSCONFIGA ONCHANGED",
    "LOG COM2 GPZDA ONTIME 1",
)


def findings(result):
    """By state and subject: the text, with its cure."""
    pattern = r"(?m)^(ok|not checked|warning|fault) +(.{20}) (.*(?:\n .*)*)"
    found = {}
    for state, subject, text in re.findall(pattern, result.stdout):
        assert (state in ("warning", "fault")) == ("Cure: " in text), text
        found[state, subject.strip()] = found.get((state, subject.strip()), "") + text
    return found


def test_with_no_source_it_only_says_how_to_go_on():
    result = bynav("doctor")
    assert result.returncode == 0
    assert "Nothing was probed" in result.stdout
    assert "bynav doctor /dev/" in result.stdout


def test_it_finds_the_baud_rate_changes_nothing_and_writes_parameters(tmp_path):
    path = tmp_path / "rover.yaml"
    given = {"lever_arms.source": "parameters", "lever_arms.ant1": [1, 2, 3], "frames.prefix": "no"}
    options = [word for name, value in given.items() for word in ("-p", f"{name}:={value!r}")]
    options += ["-p", "link.raise_baud:=921600", "-p", "startup_commands:=[ECUTOFF 15]"]
    with simulator(*OWN_LOGS, link="pty", baud=230400, model="X1-3", motion="still") as server:
        before = set(server.receiver.configuration())
        result = bynav(
            "doctor",
            "--verbose",
            server.path,
            "--duration",
            2,
            "--write-params",
            path,
            *options,
            *PATIENT,
        )
    assert result.returncode == 0, result.stdout + result.stderr
    found = findings(result)
    assert "at 230400 baud, the receiver's COM1" in found["ok", "link"]
    assert "V7.84_SIM000_T, IMU X1-3" in found["ok", "firmware"]
    assert "INS up to 125 Hz" in found["ok", "licence"]
    assert "of 921600 baud" in found["ok", "link budget"]
    assert "disagree on the ANT1 lever arm" in found["warning", "lever arms"]
    assert ("not checked", "direction of travel") in found
    assert set(server.receiver.configuration()) == before
    # What was sent at a wrong baud rate may arrive as noise.
    assert not [line for line in server.receiver.commands if re.match("SET|SAVE|SERIAL|RAW", line)]

    settings = load_settings(read_parameters([path], []))
    assert settings.source == f"serial://{server.path}?baud=230400"
    assert (settings.imu.model, settings.frames.prefix) == ("X1-3", "no")
    assert (settings.lever_arms.ant1, settings.configure) == ((1.0, 2.0, 3.0), True)


def test_each_fault_has_its_cure(tmp_path):
    wrong = ("AUTH REMOVE", "SETINSTRANSLATION ANT1 0 0 0")
    path = tmp_path / "rover.yaml"
    with simulator(*wrong, link="pty", needs_corrections=True, obs_freq=1) as server:
        server.refuse("HEADING")
        result = bynav(
            "doctor", "--verbose", server.source, "--duration", 2, "--write-params", path, *PATIENT
        )
    assert result.returncode == 1
    found = findings(result)
    assert "AUTH ADD" in found["fault", "licence"]
    assert "lever_arms.ant1" in found["fault", "lever arms"]
    assert "refuses HEADING2B" in found["fault", "logs"]
    assert "ntrip.host" in found["warning", "corrections"]
    assert "SET OBSFREQ 10" in found["warning", "GNSS rate"]
    faster = load_settings(read_parameters([path], [])).link.raise_baud
    assert f"set link.raise_baud to {faster}" in found["warning", "link budget"]


def test_an_unnamed_imu_is_listed_at_its_real_rate():
    with simulator(model="M21", motion="still") as server:
        result = bynav("doctor", "--verbose", server.source, "--duration", 2, *PATIENT)
    assert "RAWIMUSXB 100 Hz" in findings(result)["ok", "logs"]


def test_a_rate_that_does_not_come_is_a_fault():
    with simulator(model="C1", obs_freq=5, max_rtk_freq=5, speed=3) as server:
        options = ("--duration", 2, "-p", "rates.position:=10.0", *PATIENT)
        found = findings(bynav("doctor", "--verbose", server.source, *options))
    assert "BESTPOSB comes at 5 Hz, not 10" in found["fault", "logs"]
    assert "rates.position is 10 Hz, but it allows 5" in found["fault", "licence"]
    assert not {subject for _, subject in found} & {"INS", "lever arms", "gravity size"}


def test_an_interruption_puts_the_logs_back_even_with_no_log_list():
    with simulator("LOG ICOM1 BESTPOSB ONTIME 0.2") as server:
        server.refuse("LOGLIST")
        with started("doctor", server.source, "--duration", 90, *PATIENT) as process:
            wait_until(lambda: "INSPVAXB" in server.receiver.logs(), 60)
            process.terminate()
            assert process.communicate(timeout=60)[1].strip() == ""
    assert server.receiver.logs() == {"BESTPOSB": "ONTIME 0.2"}


def test_a_recording_shows_a_wrong_installation(tmp_path):
    right = bynav("doctor", "--verbose", simulated_file(tmp_path / "right.bin", 7))
    assert right.returncode == 0
    assert {state for state, _ in findings(right)} == {"ok", "not checked"}
    assert ("ok", "baseline direction") in findings(right)
    wrong = bynav(
        "doctor", "--verbose", simulated_file(tmp_path / "wrong.bin", 7, antennas_swapped=True)
    )
    assert wrong.returncode == 1
    assert "the antennas are swapped" in findings(wrong)["fault", "baseline direction"]


def test_a_capture_from_a_file_and_from_a_port_that_takes_no_commands(captures):
    path = captures / "span_never_aligned.bin"
    found = findings(bynav("doctor", "--verbose", path))
    assert "not aligned" in found["warning", "INS"]
    assert ("ok", "position") in found
    with served(path.read_bytes()) as peer:
        live = bynav("doctor", "--verbose", peer.source, "--duration", 1)
    assert live.returncode == 1
    assert "answers no command" in findings(live)["fault", "firmware"]
    assert set(peer.lines) == {"LOG VERSION"}


def test_mistakes_get_one_line(tmp_path):
    assert_one_line(
        bynav("doctor", "--verbose", f"tcp://127.0.0.1:{free_port()}"), "Connection refused"
    )
    (path := tmp_path / "rover.yaml").write_text("mine")
    assert_one_line(
        bynav("doctor", "--verbose", "sim://", "--write-params", path), "exists already"
    )
    assert path.read_text() == "mine"


def test_a_cold_start_and_an_outage_are_told_for_what_they_are(tmp_path):
    drive = simulated_file(tmp_path / "drive.bin", 50, startup=20, outage_start=25, outage=10)
    found = findings(bynav("doctor", "--verbose", drive))
    assert "cold start took" in found["ok", "cold start"]
    assert "No fix" in found["ok", "position"]
    assert re.search(
        r"after 25 s, no GNSS for 10 s.* to .* 0\.\d+ m", found["warning", "GNSS outage"]
    )
    assert "odom from INSPVAX" in found["ok", "topics"]
    assert ("warning", "reboot") not in found

    parked = simulated_file(tmp_path / "parked.bin", 5, waiting_azimuth=60)
    assert (
        "not aligned (WAITING_AZIMUTH)"
        in findings(bynav("doctor", "--verbose", parked))["warning", "INS"]
    )


def test_a_reboot_is_told_and_its_gap_is_not_ok(tmp_path):
    receiver = SimReceiver(SimOptions(startup=3, start_time=SIM_START))
    logs = ("BESTPOSB", "INSPVAXA")
    receiver.obey(*(f"LOG {log} ONTIME 0.2" for log in logs), "SAVECONFIG")
    data = receiver.advance(10)
    receiver.obey("REBOOT")
    (tmp_path / "rebooted").write_bytes(data + receiver.advance(15))
    found = findings(bynav("doctor", "--verbose", tmp_path / "rebooted"))
    assert "rebooted 1 time, last after 11 s" in found["warning", "reboot"]
    assert ("warning", "GNSS outage") not in found
    assert not any("no data" in text for (state, _), text in found.items() if state == "ok")


def test_a_frame_with_a_right_checksum_is_not_called_damaged(tmp_path):
    drive = simulated_file(tmp_path / "drive.bin", 1)
    drive.write_bytes(drive.read_bytes() + b"$GPGGA,1,2*55\r\n" * 50)
    found = findings(bynav("doctor", "--verbose", drive))
    assert "none damaged" in found["ok", "frames"]
    assert "50 had a right checksum" in found["warning", "malformed frames"]


def test_an_m20_is_told_how_to_lift_its_cap_with_no_save():
    with simulator(model="M20") as server:
        result = bynav("doctor", "--verbose", server.source, "--duration", 2, *PATIENT)
    cure = findings(result)["warning", "GNSS rate"]
    assert "SET OBSFREQ 10" in cure
    assert "SAVECONFIG" not in cure


@pytest.mark.parametrize("model", sorted(MODELS))
def test_a_healthy_set_up_gives_no_warning(tmp_path, model):
    """Its corrections had paused before the recording began, as when the node was stopped."""
    sim = SimReceiver(
        SimOptions(model=model, needs_corrections=True, obs_freq=10, factory_logs=False)
    )
    sim.write(correction := rtcm_frames(1)[0])
    sim.advance(11)
    with (tmp_path / "d.bin").open("wb") as file:
        file.writelines(recording(sim, 0.5))
        for _ in range(25):
            sim.write(correction)
            file.write(sim.advance(1))
    # No scale is published for the X1-4, which is a true warning until it has been calibrated.
    scales = ["-pimu.accel_scale:=6.1e-08", "-pimu.gyro_scale:=4.1e-07"] * (model == "X1-4")
    result = bynav("doctor", tmp_path / "d.bin", *scales)
    assert result.stdout.startswith("Nothing wrong was found"), result.stdout
    assert result.stdout.count("\nok ") == 2  # the position, and all else in one line


def test_corrections_that_are_not_used_are_not_called_missing(tmp_path):
    single = {"position_type": p.PositionType.SINGLE, "differential_age": 1.4}
    (tmp_path / "d").write_bytes(b"".join(p.encode(bestpos(n, **single)) for n in range(9)))
    report = json.loads(bynav("doctor", tmp_path / "d", "--json").stdout)
    (found,) = [each for each in report["findings"] if each["subject"] == "corrections"]
    assert (found["code"], report["verdict"]) == ("corrections.unused", "warning")
    assert "likely causes" in found["cure"]


def test_the_doctor_and_the_export_class_a_drive_alike(tmp_path):
    path = simulated_file(
        tmp_path / "d.bin", 50, "INSPVAXB ONTIME 0.04", "BESTPOSB ONTIME 1", outage=20
    )
    said = re.findall(
        r"([A-Z][A-Za-z ]+) (\d+)%", findings(bynav("doctor", path))["ok", "position"]
    )
    kinds = trajectory.load(path).fix_type
    assert "Dead reckoning" in dict(said)
    for name, share in said:
        exported = (kinds == name.lower().replace(" ", "_")).mean()
        assert 100 * exported == pytest.approx(int(share), abs=0.7)


def test_noise_at_a_wrong_baud_rate_is_no_damage(tmp_path):
    with simulator("LOG COM1 INSPVAXB ONTIME 0.008", link="pty", baud=460800) as server:
        result = bynav("record", server.path, tmp_path / "d.bin", "--duration", 1, *PATIENT)
    assert "frames, 0 damaged" in result.stderr
