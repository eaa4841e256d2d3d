"""The tools that read a recording, each as a whole process."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import median
from typing import NamedTuple

import psutil

from bench import load


class Cost(NamedTuple):
    seconds: float
    memory: float  # the peak of all its processes together, in bytes


@contextmanager
def drive(seconds: float, as_pcap: bool = False) -> Iterator[Path]:
    """A file with so many seconds of full load."""
    with tempfile.TemporaryDirectory() as folder:
        recording, capture = Path(folder, "drive.bin"), Path(folder, "drive.pcap")
        load.write_recording(recording, seconds)
        if as_pcap:
            load.write_capture(capture, recording)
        yield capture if as_pcap else recording


def on_a_drive(tool: str, out: str, seconds: float, runs: int, as_pcap: bool = False) -> Cost:
    """Runs `bynav TOOL RECORDING [OUT]` on so many seconds of full load."""
    with drive(seconds, as_pcap) as file:
        return on_a_file(tool, file, out, runs)


def on_a_file(tool: str, file: Path, out: str, runs: int) -> Cost:
    """The medians of so many runs."""
    costs = [_run_once([tool, str(file), *filter(None, [out])]) for _ in range(runs)]
    return Cost(*(median(column) for column in zip(*costs, strict=True)))


def _run_once(arguments: list[str]) -> Cost:
    command, quiet = [sys.executable, "-m", "bynav_driver", *arguments], subprocess.DEVNULL
    with tempfile.TemporaryDirectory() as folder:
        began, memory = time.monotonic(), 0
        process = psutil.Popen(command, cwd=folder, stdout=quiet, stderr=quiet)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children()]
                memory = max(memory, sum(each.memory_info().rss for each in family))
            time.sleep(0.05)
        if process.returncode:
            raise RuntimeError(f"bynav {arguments[0]} failed with status {process.returncode}")
        return Cost(time.monotonic() - began, memory)
