"""One run: a contender reads the load and publishes to a subscriber in a third process."""

import itertools
import json
import os
import select
import signal
import socket
import statistics
import subprocess
import sys
import time
import tty
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

import psutil

from bench import load
from bench.peers import LOG_BEHIND, message_types
from bynav_driver.sim import SimOptions, SimReceiver, SimServer

_WARM_UP = 2.5  # s of load that are not measured
# s for the node's commands and for discovery; a robot's node also waits for the URDF to be whole
_SET_UP = {"default": 1.5, "robot": 3.5}
_PATIENT = ("--ros-args", "-p", "link.timeout:=30")  # the load begins only after discovery
_ROBOT = ("-p", "frames.base:=base_link", "-p", "frames.odom:=odom", "-p", "publish_tf:=true")


class Run(NamedTuple):
    cpu: float  # share of a core
    median: float  # s from the write to the callback
    percentile_99: float
    lost: int
    memory: int  # resident bytes at the end
    growth: float  # that, over the same a fifth of the way in


def run(contender: str, link: str, set_up: str, seconds: float, speed: float = 1.0) -> Run:
    """`contender` is node or floor, `link` is tcp or pty, and `set_up` is default or robot."""
    end, topics = (_WARM_UP + seconds) * speed, list(message_types(set_up))
    epochs = [
        (
            at / speed,
            b"".join(frames),
            [topic for f in frames for topic in topics if LOG_BEHIND[topic] == load.message_id(f)],
        )
        for at, frames in itertools.takewhile(lambda epoch: epoch[0] <= end, load.epochs())
    ]
    with ExitStack() as stack:
        source, connect = stack.enter_context(_tcp() if link == "tcp" else _pty())
        # At ten times the load, deserialising in Python would make the subscriber the limit.
        kind = "typed" if speed == 1.0 else "raw"
        listener = stack.enter_context(_process("bench.subscriber", kind, set_up, talks=True))
        arguments = ["bench.peers", "floor", source, set_up]
        if contender == "node":
            parameters = _ROBOT if set_up == "robot" else ()
            arguments = ["bynav_driver", "driver", source, *_PATIENT, *parameters]
        process = stack.enter_context(_process(*arguments))
        descriptor = connect()
        _answer_commands(descriptor, listener, _SET_UP[set_up])
        sent, cpu, memory = _play(descriptor, process.pid, epochs, seconds)
        heard = json.loads(listener.communicate()[0])
    lost = sum(abs(len(times) - len(heard[topic])) for topic, times in sent.items())
    begin = min(times[0] for times in sent.values()) + _WARM_UP
    delays = [
        arrived - written
        for topic, times in sent.items()
        for written, arrived in zip(times, heard[topic], strict=False)
        if written > begin
    ]
    percentiles = statistics.quantiles(delays, n=100)
    growth = memory[-1] / memory[len(memory) // 5]
    return Run(cpu, percentiles[49], percentiles[98], lost, memory[-1], growth)


def empty_node_start() -> float:
    """Seconds from starting Python until an empty node exists."""
    began = time.monotonic()
    with _process("bench.peers", "empty", talks=True) as process:
        return float(process.stdout.readline()) - began


def first_fix() -> float:
    """Seconds from starting Python until a subscriber has a fix, from a receiver without logs."""
    with (
        SimServer(SimReceiver(SimOptions())) as server,
        _process("bench.subscriber", "typed", "default", talks=True) as listener,
    ):
        time.sleep(1.5)  # for the subscriber to start
        began = time.monotonic()
        with _process("bynav_driver", "driver", server.source):
            listener.stdout.readline()
            time.sleep(2.5)
        return json.loads(listener.communicate()[0])["fix"][0] - began


def _play(
    descriptor: int, pid: int, epochs: list[tuple[float, bytes, list[str]]], seconds: float
) -> tuple[dict[str, list[float]], float, list[int]]:
    sent: dict[str, list[float]] = defaultdict(list)
    watched = psutil.Process(pid)
    cpu_clock = (~pid << 3) | 2  # what clock_getcpuclockid gives: all its threads, to the ns
    began, cpu, memory = time.monotonic(), None, []
    for at, data, topics in epochs:
        if at > _WARM_UP + len(memory):
            cpu = time.clock_gettime(cpu_clock) if cpu is None else cpu
            memory.append(watched.memory_info().rss)
        time.sleep(max(began + at - time.monotonic(), 0.0))
        written = time.monotonic()
        while data:
            data = data[os.write(descriptor, data) :]
        for topic in topics:
            sent[topic].append(written)
    return sent, (time.clock_gettime(cpu_clock) - (cpu or 0.0)) / seconds, memory


def _answer_commands(descriptor: int, listener: subprocess.Popen[str], seconds: float) -> None:
    """The node is measured as it is used: having set the receiver up, and watching it."""
    receiver, deadline = SimReceiver(load.OPTIONS), None
    while deadline is None or time.monotonic() < deadline:
        ready = select.select([descriptor, listener.stdout], [], [], 0.05)[0]
        if descriptor in ready:
            os.write(descriptor, receiver.write(os.read(descriptor, 4096)))
        if listener.stdout in ready:
            if not listener.stdout.readline():
                raise RuntimeError("the subscriber ended")
            deadline = time.monotonic() + seconds


@contextmanager
def _process(*arguments: str, talks: bool = False) -> Iterator[subprocess.Popen[str]]:
    pipe = subprocess.PIPE if talks else subprocess.DEVNULL
    command = [sys.executable, "-m", *arguments]
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, text=True
    ) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)  # a killed node would leave shared memory behind
            try:
                process.wait(5)
            except subprocess.TimeoutExpired:
                process.kill()


@contextmanager
def _tcp() -> Iterator[tuple[str, Callable[[], int]]]:
    with ExitStack() as stack:
        server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        server.settimeout(30)

        def connect() -> int:
            connection = stack.enter_context(server.accept()[0])
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return connection.fileno()

        yield f"tcp://127.0.0.1:{server.getsockname()[1]}", connect


@contextmanager
def _pty() -> Iterator[tuple[str, Callable[[], int]]]:
    near, far = os.openpty()
    tty.setraw(far)
    with open(near, "rb"), open(far, "rb"):
        yield f"serial://{os.ttyname(far)}?baud=921600", lambda: near
