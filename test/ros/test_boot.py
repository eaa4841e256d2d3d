"""From power-on: the unit and the rule, and a node that finds nothing ready."""

import shlex
import shutil
import signal
import subprocess
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
from support.process import BYNAV, ROOT, bynav, environment, wait_until

from bynav_driver.cli.autostart import rule


def verify(unit):
    if not shutil.which("systemd-analyze"):
        pytest.skip("systemd is not installed")
    result = subprocess.run(
        ["systemd-analyze", "verify", unit], capture_output=True, text=True, check=False
    )
    assert (result.returncode, result.stderr) == (0, "")


def test_the_shipped_unit_is_valid():
    verify(ROOT / "config/boot/bynav.service")


@pytest.mark.parametrize("home", [{}, {"HOME": "/proc"}], ids=["no HOME", "read-only"])
def test_the_units_command_runs_with_no_home_terminal_or_receiver(tmp_path, home):
    (parameters := tmp_path / "my 100% robot.yaml").write_text(
        "/**: {ros__parameters: {stamp: host}}"
    )
    text = bynav("autostart", "tcp://127.0.0.1:1", "--params-file", parameters).stdout
    (unit := tmp_path / "bynav.service").write_text(text)
    lines = [line.replace("%%", "%").partition("=") for line in text.splitlines()]
    variables = dict(
        shlex.split(value)[0].split("=", 1) for name, _, value in lines if name == "Environment"
    )
    (command,) = (shlex.split(value) for name, _, value in lines if name == "ExecStart")
    command.remove("--disable-external-lib-logs")  # it must start without that too
    with (
        (log := tmp_path / "log").open("w") as file,
        subprocess.Popen(
            command,
            env=variables | home,
            cwd="/",
            stdin=subprocess.DEVNULL,
            stdout=file,
            stderr=file,
            start_new_session=True,
        ) as node,
    ):
        try:
            wait_until(lambda: "waiting for" in log.read_text() or node.poll() is not None, 60)
        finally:
            node.terminate()
    assert (node.returncode, "/bynav" in " ".join(command)) == (0, True), log.read_text()
    verify(unit)


@pytest.mark.parametrize(
    ("serial", "location", "words"),
    [
        ("A5", "1-2", 'ATTRS{serial}=="A5", SYMLINK'),
        (None, "1-2.3:1.1", 'KERNELS=="1-2.3", ENV{ID_USB_INTERFACE_NUM}=="01", SYMLINK'),
    ],
)
def test_the_rule_names_this_adapter_alone(serial, location, words):
    text = rule(SimpleNamespace(vid=0x1A86, pid=0x7523, serial_number=serial, location=location))
    assert f'ATTRS{{idVendor}}=="1a86", ATTRS{{idProduct}}=="7523", {words}' in text


def test_a_signal_at_any_moment_of_the_start_is_a_clean_end(tmp_path):
    def has_its_handler(process):
        """Before that only the interpreter has run, and it has no handler for SIGTERM."""
        status = Path(f"/proc/{process.pid}/status").read_text()
        return int(status.partition("SigCgt:")[2].split()[0], 16) >> (signal.SIGTERM - 1) & 1

    for step in range(12):
        with subprocess.Popen(
            [*BYNAV, "driver", "tcp://127.0.0.1:1"], env=environment(ROS_LOG_DIR=str(tmp_path))
        ) as node:
            while not has_its_handler(node):
                time.sleep(0.001)
            time.sleep(0.07 * step)
            node.send_signal((signal.SIGINT, signal.SIGTERM)[step % 2])
            assert node.wait(60) == 0
