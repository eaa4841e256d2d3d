"""`bynav monitor`, run as a user runs it."""

import re

from support.field import PATIENT, assert_one_line, on_terminal, simulated_file, simulator, started
from support.link import free_port
from support.process import ROOT, bynav, wait_until


def read_until(process, *patterns):
    shown = ""
    while not all(re.search(pattern, shown) for pattern in patterns):
        line = process.stdout.readline()
        assert line, shown + process.stderr.read()
        shown += line
    return shown


def test_it_shows_a_receiver_across_a_reboot_and_puts_its_logs_back():
    with simulator("LOG COM1 GPRMC ONTIME 1", link="pty", latitude=-33.9, motion="still") as server:
        before = server.receiver.configuration()
        with started("monitor", server.source, "--duration", 90, *PATIENT) as process:
            shown = read_until(
                process,
                *("RTK fixed INS_RTKFIXED", r"Latitude +-33\.(9000|8999)", r"Accuracy +\d\.\d cm"),
                *("INS_SOLUTION_GOOD", r"Azimuth +(29|30)\.", r"GPS +\d+ at \d\d dB-Hz"),
                *(r"\d\.\d s old", r"INSPVAXB +\d", r"\d+% of 115200 baud", "0 damaged frames"),
            )
            server.reboot(0.1)
            wait_until(lambda: "GPGSV" in server.receiver.logs(), 60, "the logs to be renewed")
            process.terminate()
            process.communicate(timeout=60)
    assert process.returncode == 0
    assert "\x1b" not in shown
    assert set(server.receiver.configuration()) == set(before)


def test_listening_sends_nothing_and_a_closed_pipe_is_quiet():
    with (
        simulator("LOG ICOM1 GPGGA ONTIME 0.2", model="C1") as server,
        started("monitor", server.source, "--listen", "--duration", 90) as process,
    ):
        read_until(process, "RTK fixed")
        process.stdout.close()
        process.wait(60)
        assert process.stderr.read() == ""
    assert server.receiver.commands == []


def test_a_terminal_of_80_by_24_holds_the_whole_view(tmp_path):
    path = simulated_file(tmp_path / "[red]drive.bin", 8, antennas_swapped=True)
    status, shown = on_terminal("monitor", path, "--rate", 0)
    assert status == 0, shown
    left_behind = re.sub(r"\x1b\[[\d;?]*\w", "", shown.rpartition("\x1b[?1049l")[2])
    lines = left_behind.splitlines()
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 80
    for words in ("[red]drive.bin", "RTK fixed INS_RTKFIXED", "ERROR installation", "swapped"):
        assert words in left_behind


def test_captures_play_to_their_end(captures):
    result = bynav("monitor", captures / "span_never_aligned.bin", "--rate", 0)
    assert result.returncode == 0, result.stderr
    last = result.stdout.strip().rpartition("\n\n")[2]
    assert re.search(r"Latitude +\d", last)
    assert re.search(r"Roll +- ", last)
    assert "WARN INS" in last
    assert "BeiDou" in bynav("monitor", captures / "bynav_m20.bin", "--rate", 0).stdout


def test_mistakes_get_one_line():
    assert_one_line(bynav("monitor", f"tcp://127.0.0.1:{free_port()}"), "Connection refused")
    assert_one_line(bynav("monitor", ROOT / "LICENSE"), "holds no receiver data")
