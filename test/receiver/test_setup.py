"""What the driver learns from a receiver, and what it tells it."""

import os
import re
import select
import time
import tty
from math import pi

import pytest
from support.link import OK, say_nothing, say_ok, simulated_frames
from support.process import ROOT, wait_until

from bynav_driver import protocol as p
from bynav_driver.geo.rotation import from_rpy
from bynav_driver.nav.mounting.lever_arms import Mounting

PATIENT = {"link.command_timeout": 10.0, "link.timeout": 30.0}


def sent(server, word):
    return [line for line in server.receiver.commands if line.startswith(word)]


@pytest.mark.parametrize(("link", "port"), [("tcp", "ICOM3"), ("pty", "COM2")])
def test_it_learns_the_port_the_firmware_and_the_ins(simulate, connect, link, port):
    server = simulate(link, port=port, model="X1-3")
    rig = connect(server.source, PATIENT).wait_for_set_up()
    identity = rig.receiver.supervisor.identity
    assert (rig.receiver.port, identity.has_ins, identity.imu_model) == (port, True, "X1-3")
    assert identity.firmware == rig.records(p.Version)[0].firmware != "unknown"
    assert rig.log.containing(f"firmware {identity.firmware}, INS with IMU X1-3, port {port}")
    assert {"BESTPOSB", "INSPVAXB", "RAWIMUSXB", "HEADING2B"} <= server.receiver.logs().keys()
    assert not rig.log.warnings


def test_it_touches_only_its_own_port_and_saves_nothing(simulate, connect):
    server = simulate(factory_logs=True, saved_commands=("LOG COM2 GPRMC ONTIME 1",))
    saved = server.receiver.configuration(saved=True)
    connect(server.source, PATIENT).wait_for_set_up().receiver.stop()
    assert "GPRMC" in server.receiver.logs("COM2")
    assert "BESTPOSA" not in server.receiver.logs()
    assert sent(server, "UNLOG") == ["UNLOGALL ICOM1"]
    assert not sent(server, "SAVECONFIG")
    assert server.receiver.configuration(saved=True) == saved


def test_logs_clear_false_keeps_what_the_port_had(simulate, connect):
    server = simulate(factory_logs=True)
    connect(server.source, {**PATIENT, "logs.clear": False}).wait_for_set_up()
    assert {"BESTPOSA", "BESTPOSB"} <= server.receiver.logs().keys()


def test_configure_false_writes_not_one_byte(peer, connect):
    frames = simulated_frames("BESTPOSB ONTIME 0.1")
    far = peer(say_nothing, lambda far: far.send(b"".join(frames)))
    parameters = {"configure": False, "link.timeout": 0.3, "startup_commands": ["ECUTOFF 5"]}
    rig = connect(far.source, parameters, Mounting(ant1=(1.0, 0.0, 0.0)))
    wait_until(lambda: far.connections >= 2 and len(rig.frames) > len(frames))
    rig.receiver.stop()
    assert far.received == b""


def test_a_receiver_without_an_ins_is_asked_for_no_ins_log(simulate, connect):
    server = simulate(model="C1")
    rig = connect(server.source, PATIENT).wait_for_set_up()
    rig.wait_for_fresh(p.Heading2)
    assert rig.receiver.supervisor.identity.has_ins is False
    assert not [line for line in server.receiver.commands if "INSPVA" in line or "IMU" in line]
    assert not rig.log.warnings


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({}, {"RAWIMUSXB", "CORRIMUDATASB"}),
        ({"imu.rate": 100.0, "imu.accel_scale": 7e-8, "imu.gyro_scale": 4e-7}, {"RAWIMUSXB"}),
    ],
)
def test_an_imu_of_unknown_scale_falls_back_on_corrimudata(simulate, connect, parameters, expected):
    server = simulate("pty", model="X1-4", baud=230400)
    connect(server.source, PATIENT | parameters).wait_for_set_up()
    assert {log for log in server.receiver.logs() if "IMU" in log} == expected


def test_a_refusal_names_the_command_the_reply_and_the_topics(simulate, connect):
    server = simulate()
    server.refuse("HEADING")
    rig = connect(server.source, PATIENT).wait_for_set_up()
    [warning] = rig.log.warnings
    assert "`LOG ICOM1 HEADING2B ONTIME 0.1`" in warning
    assert "ERROR:Command refused" in warning
    assert "so heading will lack" in warning
    rig.wait_for_fresh()


@pytest.mark.parametrize(
    ("refused", "kind"),
    [
        ("INSPVAX", p.InsPva),
        ("HEADING2", p.Heading),
        ("RAWIMUSX", p.RawImu),
        ("RAWIMU(SX)?B", p.CorrImuDataS),
        ("BESTGNSSVEL", p.BestVel),
    ],
)
def test_a_refused_log_falls_back_on_its_sibling(simulate, connect, refused, kind):
    server = simulate()
    server.refuse(refused)
    rig = connect(server.source, PATIENT).wait_for_set_up()
    assert wait_until(lambda: rig.records(kind))


def test_inspva_is_requested_with_its_deviations(simulate, connect):
    server = simulate(missing_logs=("INSPVAX",))
    rig = connect(server.source, PATIENT).wait_for_set_up()
    assert wait_until(lambda: rig.records(p.InsPva) and rig.records(p.InsStdev))


def test_a_refused_rate_is_lowered_unless_the_user_stated_it(simulate, connect):
    server = simulate()
    server.refuse(r"INSPVAX?B ONTIME 0\.008|BESTPOSB ONTIME 0\.1")
    rig = connect(server.source, {**PATIENT, "rates.position": 10.0}).wait_for_set_up()
    assert server.receiver.logs()["INSPVAXB"] == "ONTIME 0.02"
    assert "BESTPOSB" not in server.receiver.logs()
    assert rig.log.containing("so fix will lack")


def test_start_up_commands_come_first_and_extra_logs_are_requested(simulate, connect):
    server = simulate()
    extras = {"logs.extra": ["BESTUTMB ONTIME 1"], "startup_commands": ["NOSUCH 1", "ECUTOFF 12"]}
    rig = connect(server.source, PATIENT | extras).wait_for_set_up()
    lines = server.receiver.commands
    assert lines.index("ECUTOFF 12") < lines.index("LOG ICOM1 BESTPOSB ONTIME 0.1")
    assert rig.log.containing("the start-up command `NOSUCH 1` failed: ERROR")
    rig.wait_for_fresh(p.BestUtm)


def test_secrets_reach_the_receiver_but_no_log_or_reply(simulate, connect):
    server = simulate()
    server.refuse("NTRIPCONFIG NCOM|AUTH ADD")  # a refusal repeats the command
    secret = [
        "NTRIPCONFIG NCOM1 CLIENT V1 127.0.0.1:2101 BASE me hunter22",
        "AUTH ADD C0DE1234C0DE",
    ]
    rig = connect(server.source, {**PATIENT, "startup_commands": secret}).wait_for_set_up()
    [licence] = [each.line for each in rig.records(p.Text) if "AuthStr" in each.line]
    replies = [rig.receiver.send(secret[0]).reply, rig.receiver.query("AUTHORIZATION").reply]
    shown = "\n".join([*rig.log.lines, *map(str, rig.receiver.notices.current.values()), *replies])
    assert set(secret) <= set(server.receiver.commands)
    assert len(rig.log.containing("failed")) == 2
    for word in ("hunter22", "C0DE1234", licence.partition(":")[2].strip(" ;")):
        assert word not in shown


def test_only_lever_arms_that_differ_are_written_and_they_are_read_back(simulate, connect):
    server = simulate(ant1=(0.1, -0.6, 1.2))
    stated = Mounting(ant1=(-0.6, -0.1, 1.2), ant2=(1.5, 0.25, 1.0))
    rig = connect(server.source, PATIENT, stated).wait_for_set_up()
    [written] = sent(server, "SETINS")
    assert written.startswith("SETINSTRANSLATION ANT2 -0.25 1.5 1")
    lines = server.receiver.commands
    assert lines[lines.index(written) + 1] == "LOG INSCONFIGA ONCE"
    assert not stated.differences(Mounting.from_config(rig.records(p.InsConfig)[-1]))
    assert "save_config, then reboot" in rig.log.wait_for("set the ANT2 lever arm")


def test_an_arm_that_a_new_rbv_would_move_is_written_after_it(simulate, connect):
    server = simulate(lever_arm_frame="VEHICLE", ant1=(0.1, -0.6, 1.2))
    stated = Mounting(rbv=from_rpy(0.0, 0.0, pi / 2), ant1=(-0.6, -0.1, 1.2))
    rig = connect(server.source, PATIENT, stated).wait_for_set_up()
    assert [line.split()[1] for line in sent(server, "SETINS")] == ["RBV", "ANT1"]
    assert not stated.differences(Mounting.from_config(rig.records(p.InsConfig)[-1]))


def test_a_mounting_stated_later_is_written_and_a_refusal_is_told(simulate, connect):
    server = simulate()
    rig = connect(server.source, PATIENT).wait_for_set_up()
    assert not sent(server, "SETINS")
    server.refuse("SETINSTRANSLATION USER")
    rig.mounting = Mounting(ant1=(2.0, 0.0, 1.0), user=(1.0, 0.0, 0.0))
    rig.receiver.supervisor.mounting_changed()
    rig.log.wait_for("set the ANT1 lever arm in the receiver")
    assert rig.log.containing("cannot set the USER lever arm: ERROR")


@pytest.mark.parametrize(("model", "kind"), [("X1-5", p.InsPvaX), ("C1", p.Heading2)])
def test_a_receiver_that_obeys_without_replying_works(simulate, connect, model, kind):
    server = simulate(model=model)
    server.mute_replies()
    rig = connect(server.source, PATIENT).wait_for_set_up()
    rig.wait_for_fresh(kind)
    assert rig.log.containing("confirmed by their effect")
    assert "the log arrives" in rig.receiver.send("LOG BESTUTMB ONTIME 0.2").reply
    assert "unconfirmed" in rig.receiver.send("ECUTOFF 7").reply
    assert rig.receiver.query("RTKCONFIG").records


@pytest.mark.parametrize("answer", [say_ok, say_nothing])
def test_a_receiver_that_prints_nothing_is_asked_for_logs_before_silence_ends_the_link(
    peer, connect, answer
):
    far = peer(answer)
    connect(far.source, {"link.command_timeout": 0.6, "link.timeout": 30.0})
    wait_until(lambda: any("BYCHECKB" in line for line in far.lines))
    assert far.connections == 1
    asked = " ".join(far.lines)
    assert all(log in asked for log in ("BESTPOSB", "INSPVAXB", "RAWIMUSXB", "HEADING2B"))


def test_a_long_command_timeout_cannot_starve_a_silent_receiver_of_its_logs(peer, connect):
    far = peer(say_nothing)
    connect(far.source, {"link.command_timeout": 60.0, "startup_commands": ["ECUTOFF 5"] * 3})
    assert wait_until(lambda: any("BESTPOSB" in line for line in far.lines), 40)


def test_a_receiver_that_says_ok_and_sends_no_log_is_told_of_once(peer, connect):
    far = peer(say_ok)
    rig = connect(far.source, {"link.command_timeout": 0.2, "link.timeout": 0.6})
    wait_until(lambda: far.connections >= 4, 40)
    assert rig.log.containing("answers commands, but sends no log")
    assert len(set(rig.log.warnings)) == len(rig.log.warnings)
    assert len(rig.log.containing("reconnected")) == 1


def _replay():
    frames = simulated_frames("INSPVAXB ONTIME 0.008", "BESTPOSB ONTIME 0.1", seconds=4)
    return frames, [frame + OK * (number % 7 == 0) for number, frame in enumerate(frames)]


def _logs(rig):
    return [raw for record, raw in rig.frames if not isinstance(record, p.Reply | p.Prompt)]


@pytest.mark.parametrize("answer", [None, say_nothing])
def test_a_replay_with_stray_oks_flows_whole(peer, connect, answer):
    frames, pieces = _replay()

    def play(far):
        for piece in pieces:
            far.send(piece)
            time.sleep(0.002)

    rig = connect(peer(answer, play).source, {"link.timeout": 30.0})
    wait_until(lambda: len(_logs(rig)) >= len(frames))
    assert _logs(rig) == frames
    rig.wait_for_set_up()


def test_a_replay_that_hangs_up_unread_is_read_to_its_end(peer, connect):
    frames, pieces = _replay()
    far = peer()
    rig = connect(far.source, {"link.timeout": 30.0})
    far.send(b"".join(pieces))
    wait_until(lambda: rig.receiver.traffic.received)
    far.connection.shutdown(1)
    wait_until(lambda: far.connections == 2)
    assert _logs(rig) == frames


@pytest.mark.parametrize("form", ["{}", "serial://{}?baud=115200"])
def test_a_real_capture_on_a_pty_that_is_never_read_flows_whole(captures, connect, stack, form):
    master, slave = os.openpty()
    stack.callback(os.close, slave)
    far = stack.enter_context(os.fdopen(master, "wb"))
    tty.setraw(slave)
    rig = connect(form.format(os.ttyname(slave)))
    assert select.select([master], [], [], 20)[0]  # it has opened the port
    far.write((captures / "span_moving.bin").read_bytes())
    far.flush()
    wait_until(lambda: len(rig.records(p.InsPvaX)) == 2289)
    assert wait_until(lambda: len(rig.records(p.BestPos)) == 2288)
    assert rig.receiver.traffic.stats.checksum_errors == 0


def test_the_manual_lists_all_that_a_set_up_sends(simulate, connect):
    server, stated = simulate("pty"), Mounting(rbv=from_rpy(0.0, 0.0, 1.0), ant1=(2.0, 0.0, 1.0))
    connect(server.source, {**PATIENT, "link.raise_baud": 460800}, stated).wait_for_set_up()
    table = (
        (ROOT / "docs/links.md").read_text().partition("| Step | Sends |")[2].partition("\n\n")[0]
    )
    listed = set(re.findall(r"`([A-Z][A-Z0-9 ]+)`", table))
    commands = [line.replace(" COM1", "") + " " for line in server.receiver.commands]
    found = [
        next((each for each in listed if line.startswith(each + " ")), line) for line in commands
    ]
    assert set(found) == listed
