"""`bynav send`, run as a user runs it."""

from contextlib import closing

import pytest
from support.field import PATIENT, assert_one_line, simulator
from support.link import Peer, free_port
from support.process import bynav

from bynav_driver.errors import BynavError
from bynav_driver.tools.send.commands import check_commands, read_script


def test_replies_and_output_are_printed_without_secrets():
    account = "NTRIPCONFIG NCOM1 CLIENT V1 caster.invalid:2101 MOUNT me hunter2"
    queries = ("LOG NTRIPCONFIG ONCE", "LOG AUTHORIZATION ONCE", "log version")
    with simulator() as server:
        result = bynav("send", server.source, account, "ECUTOFF 12", *queries, *PATIENT)
    assert result.returncode == 0, result.stderr
    assert {account, "ECUTOFF 12"} <= set(server.receiver.configuration())
    assert "ECUTOFF 12" not in server.receiver.configuration(saved=True)
    for words in ("$BDVER,V7.84", "MaxInsFreq", "caster.invalid:2101 MOUNT me ***"):
        assert words in result.stdout
    for secret in ("hunter2", "5EC2E7C0DE"):
        assert secret not in result.stdout + result.stderr
    assert "SAVECONFIG, then REBOOT" in result.stderr


def test_a_refusal_ends_the_run_before_the_save():
    with simulator() as server:
        result = bynav("send", server.source, "LOG NONSENSE", "SAVECONFIG", *PATIENT)
    assert_one_line(result, "`LOG NONSENSE` was refused; 1 command after it went unsent")
    assert "ERROR:Requested log does not exist" in result.stdout
    assert "SAVECONFIG" not in server.receiver.commands


def test_a_dangerous_command_needs_the_flag():
    with simulator("LOG COM2 GPRMC ONTIME 1") as server:
        refused = bynav("send", server.source, "ECUTOFF 12", "UNLOGALL", *PATIENT)
        assert_one_line(refused, "needs --allow-dangerous-commands")
        assert not {"ECUTOFF 12", "UNLOGALL"} & set(server.receiver.commands)
        allowed = bynav("send", server.source, "UNLOGALL", "--allow-dangerous-commands", *PATIENT)
    assert allowed.returncode == 0, allowed.stderr
    assert server.receiver.logs("COM2") == {}


def test_it_follows_a_change_of_its_own_baud_rate():
    texts = ("SERIALCONFIG COM1 460800", "SAVECONFIG", "--allow-dangerous-commands")
    with simulator(link="pty") as server:
        result = bynav("send", server.source, *texts, *PATIENT)
    assert result.returncode == 0, result.stderr
    assert "SERIALCONFIG COM1 460800" in server.receiver.configuration(saved=True)


def test_a_real_receivers_replies_and_its_silence(captures):
    ok, prompt, error, row = (captures / "bynav_replies.txt").read_bytes().splitlines()[:4]

    def answer(peer, line):
        if line != "SAVECONFIG":
            lines = [ok, prompt, row] if "COMCONFIG" in line else [error, prompt]
            peer.send(b"\r\n".join([*lines, b""]))

    with closing(Peer(answer)) as peer:
        result = bynav("send", peer.source, "LOG COMCONFIG", "SAVECONFIG")
    assert "COM1 115200 N 8 1 IN:AUTO OUT:AUTO" in result.stdout
    assert_one_line(result, "`SAVECONFIG` failed: no reply")


def test_mistakes_get_one_line():
    nowhere = f"tcp://127.0.0.1:{free_port()}"
    assert_one_line(bynav("send", nowhere, "LOG VERSION"), "Connection refused")
    assert_one_line(bynav("send", __file__, "LOG VERSION"), "is a file")
    assert_one_line(bynav("send", nowhere, "REBOOT", "--allow"), "No such option")
    unquoted = bynav("send", nowhere, "SETINSTRANSLATION", "ANT1", 0, -1, 2, "SAVECONFIG")
    assert_one_line(unquoted, "quote it: 'SETINSTRANSLATION ANT1 0 -1 2'")


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        (["log", "version"], "'log version'"),
        (["SAVECONFIG", "ECUTOFF", "10"], "'ECUTOFF 10'"),
        (["AUTH", "ADD", "5EC2E7C0DE"], r"'AUTH ADD \*\*\*'"),
        (["SETINSROTATION", "RBV", "1"], "'SETINSROTATION ...'"),
        (["LOG VERSION\nFRESET"], "one line"),
    ],
)
def test_what_is_not_one_command_each_is_refused(texts, words):
    check_commands(["RTKTYPE", "SAVECONFIG", "NEWCOMMAND", "REBOOT"])
    with pytest.raises(BynavError, match=words):
        check_commands(texts)


@pytest.mark.parametrize(
    ("model", "advice"),
    [("M20", ""), ("C1", "To take effect, this needs SAVECONFIG, then REBOOT.\n")],
)
def test_the_advice_on_obsfreq_fits_the_model(model, advice):
    with simulator(model=model) as server:
        result = bynav("send", server.source, "SET OBSFREQ 5", *PATIENT)
    assert (result.returncode, result.stderr) == (0, advice)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gbk"])
def test_a_vendors_script_is_read_as_windows_saves_it(encoding):
    text = (
        "# 配置\r\n\r\nECUTOFF\t12 // 高度角\r\n; x\r\nNTRIPCONFIG NCOM1 CLIENT V1 h:1 M u #pw\r\n"
    )
    expected = ["ECUTOFF 12", "NTRIPCONFIG NCOM1 CLIENT V1 h:1 M u #pw"]
    assert read_script(text.encode(encoding), "f") == expected


def test_a_script_goes_on_after_a_reboot_and_a_bad_one_sends_nothing(tmp_path):
    (script := tmp_path / "s.txt").write_text("ECUTOFF 12\nECUTOFF 5°\n", "utf-8")
    with simulator(boot_time=0.5) as server:
        assert_one_line(bynav("send", server.source, "--file", script), "line 2")
        assert server.receiver.commands == []
        result = bynav("send", server.source, "--file", "-", *PATIENT, input="reboot\nECUTOFF 9\n")
    assert result.returncode == 0, result.stderr
    assert "ECUTOFF 9" in server.receiver.configuration()
