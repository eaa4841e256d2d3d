"""docs/first-drive.md, followed from top to bottom on the simulator.

The page's `sh` blocks are run, its `yaml` blocks are added to rover.yaml, and each line of a `text`
block must be in the output of the command above it. Measured numbers may differ.

This test differs from a reader in these ways:

- It runs `bynav` without the alias. test/install runs `./run` itself.
- It makes the tools watch for a few seconds only. That is too short to calibrate, so the results
  of `calibrate` are compared on a longer recording of the same simulated receiver.
"""

import os
import re
import shlex
import signal
import subprocess
from contextlib import suppress
from typing import NamedTuple

import pytest
from support.link import free_port
from support.process import BYNAV, ROOT, environment, wait_until

PAGE = (ROOT / "docs/first-drive.md").read_text("utf-8").replace("\\\n", "")
WATCHING_TOOLS = ("doctor", "monitor", "calibrate")
WATCHING_TIMES = (3, 6, 12)  # s; the longer ones are for a busy machine
# A fixed start gives the same bytes each time.
LONG_DRIVE = ["--duration=120", "--set=start_time=1400000000", "--output=eights.bin"]
PORTS = "2101", "5111"  # the page's; this test takes free ones
# What differs from run to run.
VARIABLE = re.compile(
    "|".join(
        [
            r" *-?\d+\.\d+(?:e-?\d+)?",  # a number with a fraction
            r"\d+(?= passed| not checked)",  # a count
            r"(?<=bynav-sim-)\w+",  # the folder of the simulator's port
            *PORTS,
        ]
    )
)
ANY_VALUE = r" *[\w.+-]+"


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


class Reader:
    """Does what the page says, in a folder of its own."""

    def __init__(self, folder):
        self._folder, self._ports = folder, {port: str(free_port()) for port in PORTS}
        self._environment = environment(COLUMNS="100", ROS_LOG_DIR=str(folder / "log"))
        self._running = {}
        self._model = self._receiver = ""

    def follow(self, step):
        text = re.sub("|".join(PORTS), lambda port: self._ports[port[0]], step.text)
        if step.language == "yaml":
            with (self._folder / "rover.yaml").open("a") as file:
                file.write(text)
            return
        match shlex.split(text.replace("$RECEIVER", self._receiver), comments=True):
            case ["alias", "bynav=$PWD/run"]:
                assert os.access(ROOT / "run", os.X_OK)
            case [assignment] if assignment.startswith("RECEIVER="):
                assert self._receiver, "the simulator, which takes its place, must have started"
            case ["export", assignment]:
                self._environment.update([assignment.split("=")])
            case ["bynav", "sim", *options]:
                self._model = options[options.index("--model") + 1]
                output = self._start("sim", [*BYNAV, "sim", *options], step.shown)
                self._receiver = re.search(r"serial://\S+", output)[0]
            case ["bynav", "base" | "driver" as name, *arguments]:
                self._start(name, [*BYNAV, name, *arguments], step.shown)
            case ["bynav", *arguments]:
                if "tcp://" not in text:
                    self._stop("driver")  # the page says so
                self._use_tool(arguments, step.shown)
            case _:
                pytest.fail(f"this test cannot run `{step.text}`")

    def close(self):
        for process in reversed(self._running.values()):
            process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(20)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)  # with the base's simulator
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


def test_the_walk_through_leads_to_a_report(tmp_path):
    reader = Reader(tmp_path)
    try:
        for step in steps():
            print(step.text)
            reader.follow(step)
    finally:
        reader.close()
    assert "RTK fixed" in (tmp_path / "drive.html").read_text("utf-8")


def test_a_line_that_differs_is_noticed():
    shown = ["ok   checks   976 passed", "warning   9.2 kB/s at 115200 baud"]
    assert missing(shown, "ok checks 12 passed\nwarning 10.1 kB/s at 115200 baud") == []
    assert missing(shown, "ok checks 12 passed\nwarning 10.1 kB/s at 460800 baud") == shown[1:]
    assert missing(shown, "fault checks 12 passed\nwarning 9.2 kB/s at 115200 baud") == shown[:1]
