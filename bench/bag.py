"""`bynav bag` as a whole process."""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import psutil

from bench import load


def convert(recorded_seconds: float, runs: int) -> tuple[float, float]:
    """The seconds that it takes, and its peak memory in bytes."""
    results = []
    with tempfile.TemporaryDirectory() as folder:
        recording, bag = Path(folder, "drive.bin"), Path(folder, "bag")
        load.write_recording(recording, recorded_seconds)
        command = [sys.executable, "-m", "bynav_driver", "bag", recording, bag]
        for _ in range(runs):
            began, memory = time.monotonic(), 0
            process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            while process.poll() is None:
                memory = max(memory, process.memory_info().rss)
                time.sleep(0.05)
            if process.returncode:
                raise RuntimeError(f"bynav bag failed with status {process.returncode}")
            results.append((time.monotonic() - began, memory))
            shutil.rmtree(bag)
    return median(seconds for seconds, _ in results), median(memory for _, memory in results)
