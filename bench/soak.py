"""The real node at ten times full load, through a fault every six seconds.

    ./run exec python -m bench.soak [--minutes 10]

What the simulator wrote to its socket is framed here, without the driver's decoder, and compared
with what a subscriber receives. Exits non-zero if anything is lost, invented, slow or leaking.
"""

import itertools
import os
import re
import signal
import statistics
import struct
import subprocess
import sys
import tempfile
import time
import zlib
from collections import Counter, deque
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import click
import psutil
import rclpy
from rclpy.qos import QoSProfile

from bynav_driver import srv
from bynav_driver.ros.publishers import message_class
from bynav_driver.sim import SimOptions, SimReceiver, SimServer
from bynav_driver.topics.catalogue import TOPICS

SPEED = 10
FAULT_PERIOD = 6.0  # s
LONGEST_RECOVERY = 5.0  # s
MEMORY_GROWTH = 3e6  # bytes, from the second quarter of the run to the last
# The receiver's message ids: INSPVAX and RAWIMUSX at 125 Hz, BESTPOS and HEADING2 at 10 Hz.
COMPARED = {1465: "logs/inspvax", 1462: "logs/rawimusx", 42: "logs/bestpos", 1335: "logs/heading2"}
COUNTED = ("fix", "odom", "imu/data")
_SYNC = re.compile(rb"\xaa\x44[\x12\x13]")
_LONGEST_FRAME = 512  # of the compared logs


class Usage(NamedTuple):
    memory: int
    threads: int
    descriptors: int


class Ledger:
    """Adds each intact frame that was sent and takes off each message: all must come to zero."""

    def __init__(self) -> None:
        self.sent = 0
        self.chunks: deque[bytes] = deque()
        self._balance: dict[tuple[int, int], int] = {}
        self._rest = b""

    def book(self, log: int, milliseconds: int, amount: int) -> None:
        if total := self._balance.pop((log, milliseconds), 0) + amount:
            self._balance[log, milliseconds] = total

    def frame_chunks(self, *, final: bool = False) -> None:
        data = self._rest + b"".join(self.chunks.popleft() for _ in range(len(self.chunks)))
        data += bytes(_LONGEST_FRAME * final)
        position, horizon = 0, max(len(data) - _LONGEST_FRAME, 0)
        while (sync := _SYNC.search(data, position)) and (start := sync.start()) < horizon:
            if data[start + 2] == 0x13:
                body, log, milliseconds = struct.unpack_from("<BH2xI", data, start + 3)
                end = start + 12 + body + 4
            else:
                log, body, milliseconds = struct.unpack_from("<H2xH6xI", data, start + 4)
                end = start + 28 + body + 4
            position = start + 1
            if log in COMPARED and zlib.crc32(data[start:end], 0xFFFFFFFF) == 0xFFFFFFFF:
                self.sent += 1
                self.book(log, milliseconds, 1)
                position = end
        self._rest = data[max(position, horizon) :]

    @property
    def unmatched_times(self) -> list[int]:
        return [milliseconds for _, milliseconds in self._balance]

    @property
    def missing(self) -> int:
        return sum(each for each in self._balance.values() if each > 0)

    @property
    def invented(self) -> int:
        return -sum(each for each in self._balance.values() if each < 0)


class Soak:
    def __init__(self, server: SimServer, ledger: Ledger, driver: psutil.Process) -> None:
        self.counts: Counter[str] = Counter()
        self.faults: Counter[str] = Counter()
        self.recoveries: dict[str, float] = {}
        self.usage: list[Usage] = []
        self.wrong_replies: list[str] = []
        self.history = [(0.0, "the start")]  # each fault, with its GPS milliseconds
        self._server, self._ledger, self._driver = server, ledger, driver
        self._newest = 0  # the GPS milliseconds of the latest INSPVAX
        self._node = node = rclpy.create_node("soak", namespace=_namespace())
        self._client = node.create_client(srv.SendCommand, "send_command")
        # A node of their own, which is never spun: the executor costs more than the driver does.
        self._listener = rclpy.create_node("soak_listener", namespace=_namespace())
        self._subscriptions = {
            topic: self._listener.create_subscription(
                message_class(TOPICS[topic].type), topic, print, QoSProfile(depth=50000), raw=True
            )
            for topic in (*COMPARED.values(), *COUNTED)
        }

    def await_node(self) -> None:
        if not self._client.wait_for_service(60):
            raise click.ClickException("the node did not start")
        self.serve(3.0)  # for discovery

    def serve(self, seconds: float, until: Callable[[], object] = bool) -> None:
        deadline, logs = time.monotonic() + seconds, {v: k for k, v in COMPARED.items()}
        while time.monotonic() < deadline and not until():
            time.sleep(0.02)
            self._ledger.frame_chunks()
            for topic, each in self._subscriptions.items():
                while taken := each.handle.take_message(each.msg_type, True):
                    self.counts[topic] += 1
                    if topic in logs:
                        self._book(logs[topic], taken[0])

    def run(self, count: int) -> None:
        # No cut follows a set-up closely: closing a socket with a command unread in it discards
        # what was written to it last, which would count as sent.
        faults = [
            self._drop,
            self._late_reply,
            self._reboot,
            self._refusal,
            self._long_silence,
            self._bit_errors,
            self._short_silence,
        ]
        began = time.monotonic()
        for number, fault in enumerate(itertools.islice(itertools.cycle(faults), count), 1):
            name = fault.__name__.strip("_").replace("_", " ")
            self.history.append((self._milliseconds(), f"{name} (fault {number})"))
            fault()
            self.faults[name] += 1
            self.recoveries[name] = max(self.recoveries.get(name, 0.0), self.recover())
            self.serve(max(began + number * FAULT_PERIOD - time.monotonic(), 1.0))
            driver = self._driver
            self.usage.append(
                Usage(driver.memory_info().rss, driver.num_threads(), driver.num_fds())
            )

    def recover(self) -> float:
        """Seconds until an INSPVAX that the receiver has yet to make reaches the subscriber."""
        now, began = self._milliseconds(), time.monotonic()
        self.serve(30.0, lambda: self._newest > now)
        return time.monotonic() - began

    def blame(self) -> str:
        """Which faults the unmatched frames came after."""
        faults = Counter(
            max(each for each in self.history if each[0] <= moment)[1]
            for moment in self._ledger.unmatched_times
        )
        return "".join(f"; {count} after {name}" for name, count in faults.items())

    def _milliseconds(self) -> float:
        receiver = self._server.receiver
        return (receiver.options.start_time + receiver.time) % 604800 * 1000

    def _book(self, log: int, message: bytes) -> None:
        # After the stamp and the frame id come form, port, time status, week and milliseconds.
        frame_id = int.from_bytes(message[12:16], "little")
        start = 16 + (frame_id + 3) // 4 * 4 + 16
        milliseconds = int.from_bytes(message[start : start + 4], "little")
        self._ledger.book(log, milliseconds, -1)
        if COMPARED[log] == "logs/inspvax":
            self._newest = milliseconds

    def _expect(self, command: str, words: str) -> None:
        future = self._client.call_async(srv.SendCommand.Request(command=command))
        self.serve(20.0, lambda: rclpy.spin_once(self._node, timeout_sec=0) or future.done())
        reply = future.result().reply if future.done() else "nothing"
        if words not in reply:
            self.wrong_replies.append(f"{command}: {reply}")

    def _drop(self) -> None:
        self._server.drop(1.0)
        self.serve(1.0)

    def _reboot(self) -> None:
        self._server.reboot(1.0)
        self.serve(1.0)

    def _short_silence(self) -> None:
        self._server.silence(1.0)
        self.serve(1.0)

    def _long_silence(self) -> None:
        self._server.silence(4.5)
        self.serve(4.5)

    def _bit_errors(self) -> None:
        self._server.bit_errors(1e-4)
        self.serve(3.0)
        self._server.bit_errors(0.0)

    def _refusal(self) -> None:
        self._server.refuse("ECUTOFF")
        self._expect("ECUTOFF 5", "ERROR")
        self._server.refuse(None)

    def _late_reply(self) -> None:
        self._server.delay_replies(2.5)
        self._expect("LOG NOSUCHLOG ONCE", "no reply")
        self._expect("ECUTOFF 5", "OK")


def _namespace() -> str:
    return f"/soak_{os.getpid()}"


def _start_node(source: str, log: Path) -> psutil.Popen:
    command = [sys.executable, "-m", "bynav_driver", "driver", source, "--ros-args"]
    # The receiver's time runs ten times too fast for `host` stamps. The depth is 1.6 s of data:
    # a deeper history fills only when the machine is busy, which would look like a leak.
    command += ["-r", f"__ns:={_namespace()}", "-p", "stamp:=gnss", "-p", "qos.depth:=2000"]
    with log.open("w") as output:
        variables = {**os.environ, "ROS_LOG_DIR": str(log.parent)}
        return psutil.Popen(command, stdout=output, stderr=subprocess.STDOUT, env=variables)


def _flatness(usage: list[Usage]) -> list[tuple[str, bool]]:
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


def _measure(count: int, log: Path) -> list[tuple[str, bool]]:
    ledger = Ledger()
    receiver = SimReceiver(SimOptions(start_time=2438 * 604800.0 + 36000))
    with SimServer(receiver, speed=SPEED, tap=ledger.chunks.append) as server:
        server.silence(1e9)  # until the subscriber is matched
        driver = _start_node(server.source, log)
        try:
            soak = Soak(server, ledger, driver)
            soak.await_node()
            server.drop(0.1)
            server.silence(0.0)
            soak.recover()
            began, simulated, cpu = time.monotonic(), receiver.time, sum(driver.cpu_times()[:2])
            soak.run(count)
            seconds = time.monotonic() - began
            speed = (receiver.time - simulated) / seconds
            cpu = (sum(driver.cpu_times()[:2]) - cpu) / seconds
            server.silence(1e9)
            soak.serve(2.0)
            ledger.frame_chunks(final=True)
            soak.serve(10.0, lambda: not ledger.missing)
            asked = time.monotonic()
            driver.send_signal(signal.SIGINT)
            status = driver.wait(10)
            stopping = time.monotonic() - asked
        finally:
            if driver.poll() is None:
                driver.kill()
    counted = ", ".join(f"{topic} {soak.counts[topic]}" for topic in COUNTED)
    return [
        (f"{seconds:.0f} s at {speed:.1f} times full load", speed > 0.95 * SPEED),
        (
            f"{ledger.sent} intact frames sent, {ledger.missing} not published{soak.blame()}",
            not ledger.missing,
        ),
        (
            f"{server.frames_damaged} frames damaged, {ledger.invented} published without being "
            "sent intact",
            not ledger.invented,
        ),
        (f"{server.frames_dropped} frames lost to slow reading", not server.frames_dropped),
        (f"also received: {counted}", all(soak.counts[topic] for topic in COUNTED)),
        *(
            (
                f"{soak.faults[name]} × {name}: data again within {worst:.2f} s",
                worst < LONGEST_RECOVERY,
            )
            for name, worst in soak.recoveries.items()
        ),
        (f"wrong replies: {'; '.join(soak.wrong_replies) or 'none'}", not soak.wrong_replies),
        *_flatness(soak.usage),
        (
            f"the node took {cpu:.0%} of a core, and ended {stopping:.2f} s after Ctrl-C",
            status == 0 and stopping < 1.0 and "Traceback" not in log.read_text(),
        ),
    ]


@click.command(help=__doc__)
@click.option("--minutes", type=click.FloatRange(min=0.7), default=10.0, show_default=True)
def main(minutes: float) -> None:
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    os.environ.setdefault("ROS_DOMAIN_ID", "101")
    rclpy.init(args=[])
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "node.log")
        lines = _measure(round(minutes * 60 / FAULT_PERIOD), log)
        failed = not all(passed for _, passed in lines)
        if failed:
            print(log.read_text()[-4000:], file=sys.stderr)
    rclpy.try_shutdown()
    for text, passed in lines:
        print(f"{'ok    ' if passed else 'FAILED'} {text}")
    sys.exit(failed)


if __name__ == "__main__":
    main()
