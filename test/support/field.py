"""What the field tools are pointed at in tests."""

import os
import pty
import select
import subprocess
import termios
from contextlib import closing, contextmanager, suppress

from bynav_driver import protocol as p
from bynav_driver.sim import SimOptions, SimReceiver, SimServer
from bynav_driver.sim.recording import recording
from support.link import Peer, say_nothing
from support.process import BYNAV, environment

# A busy machine must not pass for a silent receiver.
PATIENT = ("-p", "link.command_timeout:=10.0", "-p", "link.timeout:=30.0")


def simulator(*saved_commands, link="tcp", speed=1.0, tap=None, **options):
    receiver = SimReceiver(SimOptions(saved_commands=saved_commands, **options))
    return SimServer(receiver, link, speed, tap=tap)


def simulated_file(path, seconds, *logs, **options):
    path.write_bytes(b"".join(recording(SimReceiver(SimOptions(**options)), seconds, logs)))
    return path


def served(data, hang_up=False):
    """A port that outputs `data` to whoever connects, and answers no command."""

    def greet(peer):
        peer.send(data)
        if hang_up:
            peer.close()

    return closing(Peer(say_nothing, greet))


def decoded(data):
    decoder = p.Decoder()
    return decoder.feed(data) + decoder.flush(), decoder.stats


def assert_one_line(result, words):
    assert result.returncode != 0
    assert len(result.stderr.splitlines()) == 1, result.stderr
    assert words in result.stderr


@contextmanager
def started(*arguments, **options):
    options = {
        "stdout": subprocess.PIPE,
        "stderr": subprocess.PIPE,
        "env": environment(),
        **options,
    }
    with subprocess.Popen([*BYNAV, *map(str, arguments)], text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def on_terminal(*arguments):
    """Runs it on a terminal of 80 by 24. Gives its status, and all that it wrote."""
    ours, theirs = pty.openpty()
    if hasattr(termios, "tcsetwinsize"):
        termios.tcsetwinsize(theirs, (24, 80))
    variables = environment(TERM="xterm", COLUMNS="80", LINES="24", PYTHONUTF8="1")
    with started(*arguments, stdout=theirs, stderr=theirs, env=variables) as process:
        os.close(theirs)
        written = b""
        with suppress(OSError):  # this is how a terminal ends
            while select.select([ours], [], [], 60)[0] and (data := os.read(ours, 65536)):
                written += data
        os.close(ours)
        return process.wait(30), written.decode()
