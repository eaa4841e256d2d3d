"""`bynav calibrate`, as a whole process."""

import signal
import subprocess

import pytest
from support.field import simulated_file
from support.mapping import SIM_START, Mapped, bestpos, simulate
from support.process import BYNAV, bynav, environment, wait_until

from bynav_driver import protocol as p
from bynav_driver.settings import load_settings
from bynav_driver.settings.files import read_parameters
from bynav_driver.sim import SimOptions, SimReceiver, SimServer


def test_its_parameter_file_cures_the_driver_and_its_text_holds_no_position(tmp_path):
    options = {"model": "X1-4", "rbv": (20, 20, 180), "rbv_turns_output": True}
    data = simulate(SimOptions(start_time=SIM_START, **options), 72)[1]
    (tmp_path / "secret_site.bin").write_bytes(data)
    result = bynav(
        "calibrate", "--verbose", "secret_site.bin", "--write-params", "p.yaml", cwd=tmp_path
    )
    assert result.returncode == 0, result.stderr
    assert "set lever_arms.rbv_turns_ins to true" in result.stdout
    assert not any(word in result.stdout for word in ("28.23", "112.87", "secret", "2438"))
    cured = Mapped(read_parameters([tmp_path / "p.yaml"], [])).feed(data)
    assert (cured.warnings, len(cured["imu/data_raw"])) == ([], 7200)

    before = (tmp_path / "p.yaml").read_bytes()
    again = bynav(
        "calibrate", "--verbose", "secret_site.bin", "--write-params", "p.yaml", cwd=tmp_path
    )
    assert (again.returncode, again.stdout) == (1, "")
    assert "exists already" in again.stderr
    assert (tmp_path / "p.yaml").read_bytes() == before


def test_with_nothing_to_measure_all_is_unknown_and_the_file_still_loads(tmp_path):
    (tmp_path / "in").write_bytes(p.encode(bestpos()))
    result = bynav("calibrate", "--verbose", "in", "--write-params", "p.yaml", cwd=tmp_path)
    measured = [line for line in result.stdout.splitlines() if line.startswith("  measured")]
    assert len(measured) > 15
    assert all("unknown: " in line for line in measured)
    assert load_settings(read_parameters([tmp_path / "p.yaml"], [])) == load_settings({})


@pytest.mark.parametrize("link", ["tcp", "pty"])
def test_live_it_reports_on_ctrl_c_and_leaves_the_receiver_as_it_was(link):
    receiver = SimReceiver(SimOptions(model="M21", motion="still"))
    with SimServer(receiver, link) as server:
        command = [*BYNAV, "calibrate", "--verbose", server.source]
        with subprocess.Popen(command, env=environment(), stdout=subprocess.PIPE, text=True) as run:
            wait_until(lambda: "HEADING2B" in receiver.logs(), 60)
            began = receiver.time
            wait_until(lambda: receiver.time > began + 7, 60)
            run.send_signal(signal.SIGINT)
            text = run.communicate(timeout=60)[0]
        assert set(receiver.logs()) == {"BESTPOSA", "GPGGA", "BYCHECKA"}  # as from the factory
    assert run.returncode == 0
    assert "measured    100 Hz" in text
    assert "measured    7.48" in text
    assert {each.split()[0] for each in receiver.commands} <= {"LOG", "UNLOG", "UNLOGALL"}


@pytest.mark.parametrize(
    ("source", "words"), [("sim://?model=C1", "has no INS"), ("absent.bin", "absent.bin")]
)
def test_a_mistake_gets_a_plain_message(source, words):
    result = bynav("calibrate", "--verbose", source)
    assert result.returncode == 1
    assert words in result.stderr.splitlines()[-1]


@pytest.mark.parametrize("rbv", [(0, 0, 0), (0, 0, 8)])
def test_it_leads_with_the_verdict_and_shows_only_what_to_mend(tmp_path, rbv):
    path = simulated_file(tmp_path / "d.bin", 60, rbv=rbv, configured_rbv=(0, 0, 0))
    text = bynav("calibrate", path).stdout
    first = "To mend: The IMU in the vehicle." if any(rbv) else "Nothing that was compared"
    assert text.startswith(first)
    assert text.count("  measured  ") == ("set lever_arms.imu_rpy to" in text) == any(rbv)
