"""What needs a save or a reboot depends on the receiver."""

import pytest
from support.process import wait_until

from bynav_driver import protocol as p
from bynav_driver.protocol.commands import parse
from bynav_driver.receiver.identity import Identity
from bynav_driver.receiver.needs import needs_of, rate_cure

PATIENT = {"link.command_timeout": 10.0, "link.timeout": 30.0}


def identity(model, rate=None):
    rtk = p.RtkConfig(observation_interval=round(1 / rate, 2)) if rate else None
    return Identity(licence=p.Authorization(model=model) if model else None, rtk=rtk)


@pytest.mark.parametrize(
    ("text", "model", "shown", "expected"),
    [
        ("SET OBSFREQ 10", "M20", 10, (False, False)),
        ("SET OBSFREQ 8", "X26", 8, (False, False)),
        ("SET OBSFREQ 10", None, None, (False, False)),
        ("SET OBSFREQ 10", None, 1, (True, True)),
        ("SET OBSFREQ 10", "C1-8D", 10, (True, True)),
        ("SET FPGARAWFREQ 10", "M20", 10, (True, True)),
        ("RTKTYPE BASE", "M21", 1, (False, False)),
        ("RTKTYPE BASE", "X1-5", 1, (True, True)),
    ],
)
def test_what_a_command_needs(text, model, shown, expected):
    assert needs_of(parse(text), identity(model, shown)) == expected


@pytest.mark.parametrize(
    ("wanted", "model", "shown", "cure"),
    [
        (2.5, "M20", 1, "send `SET OBSFREQ 3`, which acts at once and lasts"),
        (20, "X1-5", 10, "send `SET OBSFREQ 20`, then save"),
        (10, None, 10, "send `SET OBSFREQ 10`, then save"),
        (20, "M20", 10, "lower the rate to 10 Hz, the most that this model is known to take"),
    ],
)
def test_the_cure_for_a_low_rate(wanted, model, shown, cure):
    assert rate_cure(wanted, identity(model, shown), "save") == cure


def test_the_cap_is_told_and_lifted_with_no_save(simulate, connect):
    server = simulate(model="M20")
    rig = connect(server.source, PATIENT).wait_for_set_up()
    assert "save" not in rig.log.wait_for("send `SET OBSFREQ 10`")
    assert rig.receiver.send("UNLOG GPDOP").success
    assert rig.receiver.send("SAVECONFIG").success
    assert rig.receiver.send("SET OBSFREQ 10").success
    assert (rig.receiver.needs_save, rig.receiver.needs_reboot) == (False, False)
    rig.log.wait_for("BESTPOSB 10 Hz")
    assert server.receiver.logs()["BESTPOSB"] == "ONTIME 0.1"
    assert "GPDOP" not in rig.receiver.supervisor.logs.requests


def test_a_start_up_command_lifts_the_cap_in_time_for_the_logs(simulate, connect):
    parameters = {**PATIENT, "startup_commands": ["SET OBSFREQ 5"]}
    rig = connect(simulate(model="M21").source, parameters)
    assert "BESTPOSB 5 Hz" in rig.log.wait_for("logs: ")
    assert not rig.log.containing("save_config")


def test_com4_is_set_up_and_guarded_and_a_silent_command_keeps_replies_in_step(simulate, connect):
    server = simulate("pty", model="M20", port="COM4")
    rig = connect(server.source, {**PATIENT, "link.raise_baud": 460800}).wait_for_set_up()
    wait_until(lambda: "BESTPOSB" in server.receiver.logs("COM4"))
    assert (rig.receiver.port, server.receiver.baud) == ("COM4", 460800)
    assert "BESTPOSA" not in server.receiver.logs("COM4")
    assert "BESTPOSA" in server.receiver.logs("COM1")
    assert "COM4, the port in use" in rig.receiver.send("INTERFACEMODE COM4 NONE NONE").reply
    assert rig.receiver.send("WORKFREQS ALL GPS").reply.startswith("sent")
    assert rig.receiver.send("LOG NOSUCHA ONCE").reply.startswith("ERROR")
