"""`bynav demo`: the simulator, the node and a subscriber, each in a process of its own."""

import signal
import subprocess
import sys
import threading
import time

import click

from bynav_driver.cli.options import duration_option
from bynav_driver.errors import BynavError
from bynav_driver.pypi_ros import ensure_ros
from bynav_driver.pypi_ros.discovery import confine_this_process

_NAMESPACE = "/bynav"
_PATIENCE = 30.0  # s without a fix


@click.command()
@duration_option
def command(duration: float | None) -> None:
    """Run the node on a simulated receiver, and show what a subscriber gets.

    Nothing leaves this machine.

    \b
    Example:
      bynav demo --duration 10
    """
    confine_this_process()
    ensure_ros()
    from bynav_driver.ros.viewer import Viewer

    # A KeyboardInterrupt that is raised inside rclpy can come out as another error.
    stopped = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopped.set())
    arguments = ["driver", "sim://", "--ros-args", "-r", f"__ns:={_NAMESPACE}"]
    node = subprocess.Popen([sys.executable, "-m", "bynav_driver", *arguments])
    click.echo("Ctrl-C ends the demo.", err=True)
    viewer = Viewer(_NAMESPACE)
    shown, last_data = 0.0, time.monotonic()
    try:
        while duration is None or shown < duration:
            line = viewer.watch(1.0, stopped)
            if stopped.is_set():
                break
            if line is not None:
                click.echo(line)
                shown, last_data = shown + 1.0, time.monotonic()
            elif node.poll() is not None:
                raise BynavError(f"the node ended with status {node.returncode}")
            elif time.monotonic() - last_data > _PATIENCE:
                raise BynavError(f"no fix arrived for {_PATIENCE:g} s; does a firewall block DDS?")
    finally:
        node.terminate()
        viewer.close()
        node.wait()
