"""/diagnostics: OK needs nothing, WARN needs a look, and with ERROR the data is not usable."""

import time

from support.graph import level
from support.link import free_port
from support.process import wait_until

from bynav_driver.sim import SimOptions, SimReceiver, SimServer

OK, WARN, ERROR = 0, 1, 2
NAMES = ("link", "rates", "solution", "INS", "heading", "time", "receiver", "installation")


def values(status):
    return {each.key: each.value for each in status.values}


def reaches(status, name, wanted, words=""):
    def matching():
        found = status(name)
        return found if found and level(found) == wanted and words in found.message else None

    return wait_until(matching, 60, f"{name} at level {wanted}, saying {words!r}")


def test_a_sound_receiver_is_ok_and_a_lost_one_is_an_error(graph):
    with SimServer(SimReceiver()) as server:
        status = graph.diagnostics()
        graph.start(server.source)
        wait_until(lambda: all(status(name) and level(status(name)) == OK for name in NAMES), 60)
        assert status("link").hardware_id == server.source
        assert values(status("link"))["checksum errors"] == "0"
        assert values(status("rates"))["INSPVAXB"].endswith(" of 125 Hz")
        assert "gaps" in values(status("rates"))
        solution = values(status("solution"))
        assert (solution["type"], solution["correction age (s)"]) == ("INS_RTKFIXED", "1.0")
        assert int(solution["satellites used"]) > 4
        assert status("INS").message == "INS_SOLUTION_GOOD"
        assert abs(float(values(status("time"))["host clock offset from GNSS (s)"])) < 1.0
        assert values(status("receiver"))["firmware"] != "unknown"
        assert "gravity size" in values(status("installation"))
        wait_until(lambda: "BYCHECK antenna_power" in values(status("receiver")))

        server.drop(3600)
        reaches(status, "link", ERROR, "Connection refused")
        reaches(status, "solution", ERROR, "no position arrives")
        reaches(status, "INS", ERROR, "no INS solution arrives")
        assert status("rates").message == "the link is down"
        server.drop(0)
        assert values(reaches(status, "link", OK))["reconnections"] != "0"
        reaches(status, "solution", OK)


def test_a_cold_start_goes_from_error_to_warnings_that_name_their_cure(graph):
    receiver = SimReceiver(SimOptions(cold_start=3600, alignment=3600, needs_corrections=True))
    with SimServer(receiver) as server:
        status = graph.diagnostics()
        graph.start(server.source, {"ntrip.host": "127.0.0.1", "ntrip.port": free_port()})
        reaches(status, "solution", ERROR, "no fix: check the antenna")
        reaches(status, "time", WARN, "does not know the time")
        reaches(status, "corrections", WARN, "NTRIP: Connection refused")
        assert level(status("link")) == OK

        server.reboot(-3600)  # as if it had booted an hour ago
        reaches(status, "solution", WARN, "RTK is not fixed")
        reaches(status, "INS", WARN, "no odometry yet")


def test_a_wrong_clock_warns_and_swapped_antennas_are_an_error(graph):
    hour_ago = time.time() - 315964800 + 18 - 3600
    with SimServer(SimReceiver(SimOptions(start_time=hour_ago, antennas_swapped=True))) as server:
        status = graph.diagnostics()
        graph.start(server.source)
        clock = reaches(status, "time", WARN, "synchronise it")
        assert abs(float(values(clock)["host clock offset from GNSS (s)"]) - 3600) < 30
        found = reaches(status, "installation", ERROR, "the antennas are swapped")
        assert values(found)["baseline direction"] == "FAILED"
