"""docs/first-drive.md, followed from top to bottom on the simulator.

The page's `sh` blocks are run, its `yaml` blocks are added to rover.yaml, and each line of a `text`
block must be in the output of the command above it. Measured numbers may differ.

This test differs from a reader in these ways:

- It leaves out the commands in NOT_RUN.
- It makes the tools watch for a few seconds only. That is too short to calibrate, so the results
  of `calibrate` are compared on a longer recording of the same simulated receiver.
- Where ROS has no `ros2` command, as with the wheels, it starts the node without the launch file,
  and calls the services and reads the topics through rclpy.
"""

import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from typing import NamedTuple

import pytest
from std_srvs.srv import Trigger
from support.process import BYNAV, ROOT, environment, wait_until

PAGE = (ROOT / "docs/first-drive.md").read_text("utf-8").replace("\\\n", "")
# They need root or a workspace. test/install builds and sources one.
NOT_RUN = ("sudo", "cd", "colcon", "source")
ROS2 = shutil.which("ros2")
WATCHING_TOOLS = ("doctor", "monitor", "calibrate", "record")
WATCHING_TIMES = (3, 6, 12)  # s; the longer ones are for a busy machine
# A fixed start gives the same bytes each time.
LONG_DRIVE = ["--duration=120", "--set=start_time=1400000000", "--output=eights.bin"]
CASTER_PORT = "2101"  # the page's; this test takes a free one
# What differs from run to run.
VARIABLE = re.compile(
    "|".join(
        [
            r" *[\d.]+ [kM](?=B in )",  # a file's size
            r" *-?\d+\.\d+(?:e-?\d+)?",  # a number with a fraction
            r"\d+(?= intact| frames| passed| not checked)",  # a count
            r"(?<=bynav-sim-)\w+",  # the folder of the simulator's port
            CASTER_PORT,
        ]
    )
)
ANY_VALUE = r" *[\w.+-]+(?: [kM])?"


class Step(NamedTuple):
    """A command, or lines for the parameter file, and what the page shows after it."""

    language: str
    text: str
    shown: list[str]


def steps():
    found = []
    for language, block in re.findall(r"^```(\w*)\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL):
        lines = block.splitlines()
        if language == "sh":
            found += [Step(language, line, []) for line in lines]
        elif language == "yaml":
            found.append(Step(language, block, []))
        else:
            assert language == "text", f"this test does not know blocks of {language!r}"
            found[-1].shown.extend(line for line in lines if line.strip() not in ("", "..."))
    return found


def missing(shown, output):
    """The lines of the page that the output does not have."""

    def pattern(line):
        fixed = (re.escape(part) for part in VARIABLE.split(line.strip()))
        return ANY_VALUE.join(re.sub(r"(\\ )+", " +", part) for part in fixed)

    return [line for line in shown if not re.search(pattern(line), output)]


def echoed(message):
    """The fields of a message, one to a line, as `ros2 topic echo` prints them."""
    lines = []
    for name in message.get_fields_and_field_types():
        value = getattr(message, name)
        is_message = hasattr(value, "get_fields_and_field_types")
        lines.append(f"{name}:\n{echoed(value)}" if is_message else f"{name}: {value}")
    return "\n".join(lines)


class Reader:
    """Does what the page says, in a folder of its own."""

    def __init__(self, folder, graph):
        self._folder, self._graph = folder, graph
        self._environment = environment(COLUMNS="100", ROS_LOG_DIR=str(folder / "log"))
        self._running = {}
        self._model = self._receiver = self._caster_port = ""

    def follow(self, step):
        if step.language == "yaml":
            with (self._folder / "rover.yaml").open("a") as file:
                file.write(step.text.replace(CASTER_PORT, self._caster_port))
            return
        match shlex.split(step.text.replace("$RECEIVER", self._receiver), comments=True):
            case [program, *_] if program in NOT_RUN:
                assert not step.shown
            case [assignment] if assignment.startswith("RECEIVER="):
                assert self._receiver, "the simulator, which takes its place, must have started"
            case ["export", assignment]:
                self._environment.update([assignment.split("=")])
            case ["bynav", "sim", *options]:
                self._model = options[options.index("--model") + 1]
                output = self._start("simulator", [*BYNAV, "sim", *options], step.shown)
                self._receiver = re.search(r"serial://\S+", output)[0]
            case ["python3", script]:
                path = ROOT / script.partition("src/bynav_driver/")[2]
                output = self._start("caster", [sys.executable, str(path), "0"], step.shown)
                self._caster_port = re.search(r"port (\d+)", output)[1]
            case ["bynav", *arguments]:
                self._stop("node")  # the page says so, since only one program can use the port
                self._use_tool(arguments, step.shown)
            case ["ros2", "launch", *arguments]:
                self._launch(arguments, step.shown)
            case ["ros2", *arguments]:
                output = self._ros2(arguments) if ROS2 else self._instead_of_ros2(arguments)
                assert missing(step.shown, output) == [], output
                if "/bynav/reboot" in arguments:
                    log = self._folder / "node.log"
                    wait_until(lambda: "setting it up again" in log.read_text(), 60, "the reboot")
            case _:
                pytest.fail(f"this test cannot run `{step.text}`")

    def close(self):
        for name, process in reversed(self._running.items()):
            process.send_signal(signal.SIGINT if name == "node" else signal.SIGTERM)
            with suppress(subprocess.TimeoutExpired):
                process.wait(20)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)  # with the node that a launch has started
            process.wait()

    def _use_tool(self, arguments, shown):
        tool = arguments[0]
        watches = tool in WATCHING_TOOLS and any("://" in each for each in arguments)
        if tool == "calibrate":
            self._run([*BYNAV, *arguments, "--duration", "1"])
            (self._folder / arguments[arguments.index("--write-params") + 1]).unlink()
            self._run([*BYNAV, "sim", "--model", self._model, *LONG_DRIVE])
            arguments = ["eights.bin" if each == self._receiver else each for each in arguments]
        before = set(self._folder.iterdir())
        for seconds in WATCHING_TIMES if watches else [None]:
            for path in set(self._folder.iterdir()) - before:
                path.unlink()  # no tool overwrites a file
            duration = ["--duration", str(seconds)] if seconds else []
            # The doctor ends with 1 if it finds a fault, and its lines then say so.
            output = self._run(
                [*BYNAV, *arguments, *duration], (0, 1) if tool == "doctor" else (0,)
            )
            if not missing(shown, output):
                break
        assert missing(shown, output) == [], output

    def _launch(self, arguments, shown):
        package, file, parameters = arguments
        assert (package, file) == ("bynav_driver", "bynav.launch.py")
        node = [*BYNAV, "driver", "--ros-args", "-r", "__ns:=/bynav", "--params-file"]
        node.append(parameters.removeprefix("params_file:="))
        self._start("node", [ROS2, "launch", *arguments] if ROS2 else node, shown)

    def _ros2(self, arguments):
        return self._run([ROS2, *arguments, *(["--no-daemon"] if arguments[0] == "topic" else [])])

    def _instead_of_ros2(self, arguments):
        match arguments:
            case ["service", "call", name, "std_srvs/srv/Trigger"]:
                return repr(self._graph.call(name, Trigger))
            case ["topic", "echo", "--once", name, kind, *_]:
                messages = self._graph.listen(name, name.removeprefix("/bynav/"))
                message = wait_until(lambda: messages, 60, f"a message on {name}")[0]
                assert kind.endswith(f"/msg/{type(message).__name__}")
                return echoed(message)
        pytest.fail(f"this test has no replacement for ros2 {arguments}")

    def _run(self, command, statuses=(0,)):
        result = subprocess.run(
            command, stdout=subprocess.PIPE, text=True, timeout=120, check=False, **self._options()
        )
        assert result.returncode in statuses, result.stdout
        return result.stdout

    def _start(self, name, command, shown):
        """Leaves the command running, as in another terminal, once it has printed these lines."""
        log = self._folder / f"{name}.log"
        with log.open("w") as file:
            process = self._running[name] = subprocess.Popen(
                command, stdout=file, start_new_session=True, **self._options()
            )
        with suppress(AssertionError):  # the one below says more
            wait_until(lambda: not missing(shown, log.read_text()) or process.poll(), 60)
        assert missing(shown, log.read_text()) == [], log.read_text()
        return log.read_text()

    def _stop(self, name):
        if process := self._running.get(name):
            process.send_signal(signal.SIGINT)
            assert process.wait(30) == 0
            del self._running[name]

    def _options(self):
        streams = {"stdin": subprocess.DEVNULL, "stderr": subprocess.STDOUT}
        return {"cwd": self._folder, "env": self._environment, **streams}


def test_the_walk_through_leads_to_a_report(tmp_path, graph):
    reader = Reader(tmp_path, graph)
    try:
        for step in steps():
            print(step.text)
            reader.follow(step)
    finally:
        reader.close()
    assert "RTK fixed" in (tmp_path / "drive.html").read_text("utf-8")


def test_a_line_that_differs_is_noticed():
    shown = ["ok   frames   976 intact", "warning   9.2 kB/s at 115200 baud"]
    assert missing(shown, "ok frames 12 intact\nwarning 10.1 kB/s at 115200 baud") == []
    assert missing(shown, "ok frames 12 intact\nwarning 10.1 kB/s at 460800 baud") == shown[1:]
    assert missing(shown, "fault frames 12 intact\nwarning 9.2 kB/s at 115200 baud") == shown[:1]
