"""No fault ends a thread of the driver in silence."""

import logging
import re
import threading

from support.process import ROOT, wait_until

from bynav_driver.corrections.forwarding import Corrections
from bynav_driver.link.notices import Notices
from bynav_driver.link.threads import Worker
from bynav_driver.sim.rtcm import crc24q

LOG = logging.getLogger("test")


def test_a_job_that_raises_is_logged_once_and_run_again(caplog):
    runs = []

    def job():
        runs.append(None)
        if len(runs) < 4:
            raise ValueError("NTRIPCONFIG NCOM1 CLIENT V1 host:1 mount user hunter2")

    worker = Worker("test", job, LOG, threading.Event())
    worker.start()
    worker.join(30)
    assert (len(runs), worker.is_alive()) == (4, False)
    (said,) = caplog.messages
    assert "interrupted the thread bynav-test" in said
    assert "ValueError" in said
    assert "hunter2" not in said


def test_a_failing_job_ends_with_its_owner():
    stopping = threading.Event()
    worker = Worker("test", lambda: stopping.set() or 1 / 0, LOG, stopping)
    worker.start()
    worker.join(30)
    assert not worker.is_alive()


def test_corrections_flow_on_after_a_fault(caplog):
    tries = []
    corrections = Corrections(
        lambda data: tries.append(data) or 1 / (len(tries) - 1), 60, Notices(LOG)
    )
    body = b"\xd3\x00\x13\x3e\xd0" + bytes(17)
    corrections.inlet()((body + crc24q(body).to_bytes(3, "big")) * 2)
    wait_until(lambda: corrections.forwarded == 1, what="the second frame")
    corrections.stop()
    assert "ZeroDivisionError" in caplog.text


def test_every_thread_of_the_driver_is_a_worker():
    """The simulator's fault is raised to its user, and a signal's thread only sets an event."""
    package = ROOT / "bynav_driver"
    plain = [p for p in package.rglob("*.py") if re.search(r"\bThread\(", p.read_text("utf-8"))]
    names = {str(path.relative_to(package)) for path in plain}
    assert names == {"sim/server.py", "cli/sim.py", "ros/main.py"}
