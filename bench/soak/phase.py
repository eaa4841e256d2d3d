"""Runs one node against one simulator through its rounds, and judges the outcome."""

import os
import signal
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import psutil

from bench.soak.ledger import Ledger
from bench.soak.observer import COUNTED, Observer, own_diagnostics
from bench.soak.rounds import LAG, START_TIME, Fault, Rounds, Usage
from bynav_driver.sim import SimOptions, SimReceiver, SimServer
from bynav_driver.topics.catalogue import DIAGNOSTICS

LONGEST_RECOVERY = 5.0  # s
MEMORY_GROWTH = 3e6  # bytes, from the second quarter of the run to the last

Check = tuple[str, bool]  # what was seen, and whether that passes


class Phase(NamedTuple):
    link: str
    speed: int
    faults: Sequence[Fault]
    rounds: int


def measure(phase: Phase, log: Path) -> list[Check]:
    """The node's output goes to `log`."""
    ledger, namespace = Ledger(), f"/soak_{os.getpid()}_{phase.speed}"
    # The baud rate makes the driver ask for its full rates. Without the line's limit, a terminal
    # has the same backlog as a socket. A reset takes one second of the host's.
    options = SimOptions(
        start_time=START_TIME, baud=921600, saturation=False, boot_time=phase.speed
    )
    receiver = SimReceiver(options)
    with (
        SimServer(receiver, phase.link, phase.speed, tap=ledger.chunks.append) as server,
        closing(Observer(namespace, ledger)) as observer,
    ):
        server.silence(1e9)  # until the subscriber is matched
        driver = _start_node(server.source, namespace, phase.speed, log)
        try:
            rounds = Rounds(server, ledger, observer, driver)
            observer.await_node()
            server.drop(0.1)
            server.silence(0.0)
            rounds.recover()
            observer.serve(3.0)  # for the set-up to end, and the driver to learn the link's delay
            began, simulated, cpu = time.monotonic(), receiver.time, sum(driver.cpu_times()[:2])
            rounds.run(phase.faults, phase.rounds)
            seconds = time.monotonic() - began
            speed = (receiver.time - simulated) / seconds
            cpu = (sum(driver.cpu_times()[:2]) - cpu) / seconds
            server.silence(1e9)
            observer.serve(2.0)
            ledger.frame_chunks(final=True)
            observer.serve(10.0, lambda: not ledger.missing)
            asked = time.monotonic()
            driver.send_signal(signal.SIGINT)
            status = driver.wait(10)
            stopping = time.monotonic() - asked
        finally:
            if driver.poll() is None:
                driver.kill()
    counted = ", ".join(f"{topic} {observer.counts[topic]}" for topic in COUNTED)
    unread = "".join(f"; {count} after {name}" for name, count in rounds.unread.items())
    return [
        (f"{seconds:.0f} s at {speed:.1f} times full load", speed > 0.95 * phase.speed),
        (
            f"{ledger.sent} intact frames sent, {ledger.missing} not published{rounds.blame()}",
            not ledger.missing,
        ),
        (
            f"{server.frames_damaged} frames damaged, {ledger.invented} published without being "
            "sent intact",
            not ledger.invented,
        ),
        (f"{server.frames_dropped} frames lost to slow reading{unread}", not server.frames_dropped),
        (f"also received: {counted}", all(observer.counts[topic] for topic in COUNTED)),
        *_fault_checks(rounds),
        # The few rounds in real time end before the node's histories have filled.
        *(_flatness(rounds.usage) if phase.speed > 1 else ()),
        (
            f"the node took {cpu:.0%} of a core, and ended {stopping:.2f} s after Ctrl-C",
            status == 0 and stopping < 1.0 and "Traceback" not in log.read_text(),
        ),
    ]


def _start_node(source: str, namespace: str, speed: int, log: Path) -> psutil.Popen:
    command = [sys.executable, "-m", "bynav_driver", "driver", source, "--ros-args"]
    command += ["-r", f"__ns:={namespace}"]
    command += ["-r", f"{DIAGNOSTICS.name}:={own_diagnostics(namespace)}"]
    # A receiver's time that runs too fast does not suit `host` stamps. The depth is then 1.6 s of
    # data: a deeper history fills only when the machine is busy, which would look like a leak.
    command += ["-p", f"stamp:={'gnss' if speed > 1 else 'host'}", "-p", "qos.depth:=2000"]
    with log.open("w") as output:
        variables = {**os.environ, "ROS_LOG_DIR": str(log.parent)}
        return psutil.Popen(command, stdout=output, stderr=subprocess.STDOUT, env=variables)


def _fault_checks(rounds: Rounds) -> Iterator[Check]:
    for name, worst in rounds.recoveries.items():
        text = f"{rounds.faults[name]} × {name}: data again within {worst:.2f} s"
        yield text, worst < LONGEST_RECOVERY
    yield f"wrong replies: {'; '.join(rounds.wrong_replies) or 'none'}", not rounds.wrong_replies
    yield _tally(rounds.resets, "resets were followed by a set-up")
    slowest = rounds.slowest_set_up
    yield f"the longest wait for that was {slowest:.2f} s", slowest < LONGEST_RECOVERY
    if rounds.lags:
        yield _tally(rounds.lags, f"lags of {LAG} s showed in the stamps, and as ERROR and then OK")


def _tally(mistakes: list[str], claim: str) -> Check:
    text = f"{mistakes.count('')} of {len(mistakes)} {claim}"
    return "; ".join([text, *filter(None, mistakes)]), not any(mistakes)


def _flatness(usage: list[Usage]) -> list[Check]:
    quarter = max(len(usage) // 4, 1)
    early, late = usage[quarter : 2 * quarter] or usage, usage[-quarter:]
    lines = []
    # The executor makes a thread when a callback finds none idle.
    for name, allowed in (("memory", MEMORY_GROWTH), ("threads", 1), ("descriptors", 0)):
        before, after = (
            statistics.median_low(getattr(each, name) for each in part) for part in (early, late)
        )
        scale, unit = (1e6, " MB") if name == "memory" else (1, "")
        text = f"{name}: {before / scale:.4g}{unit}, then {after / scale:.4g}{unit}"
        lines.append((text, after - before <= allowed))
    return lines
