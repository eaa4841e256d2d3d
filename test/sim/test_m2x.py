"""The M20, M21 and M22 take commands as reported."""

import math

import pytest

from bynav_driver import protocol as p
from bynav_driver.sim import SimOptions, SimReceiver

START = 2438 * 604800 + 36376
each_model = pytest.mark.parametrize("model", ["M20", "M21", "M22"])


def make(*lines, model="M20", **options):
    receiver = SimReceiver(SimOptions(model=model, noise=False, start_time=START, **options))
    receiver.obey(*lines)
    return receiver


def send(receiver, line):
    return receiver.write(line.encode() + b"\r\n")


def records(receiver, seconds, kind):
    return [each for each in p.Decoder().feed(receiver.advance(seconds)) if type(each) is kind]


@each_model
def test_logs_come_at_1_hz_until_obsfreq_is_set(model):
    receiver = make("LOG BESTGNSSPOSB ONTIME 0.1", model=model)
    assert len(records(receiver, 2, p.BestGnssPos)) == 2
    assert send(receiver, "SET OBSFREQ 20").startswith(b"<ERROR")
    for rate in (10, 3):
        assert send(receiver, f"SET OBSFREQ {rate}").startswith(b"<OK")
        assert len(records(receiver, 2, p.BestGnssPos)) == 2 * rate


@each_model
def test_obsfreq_and_rtktype_outlast_a_reset_but_no_freset(model):
    receiver = make("SET OBSFREQ 5", "RTKTYPE BASE", "LOG GPZDA ONTIME 1", "RESET", model=model)
    receiver.advance(1)
    shown = send(receiver, "LOG RTKCONFIG ONCE")
    assert b"RTK Type: BASE" in shown
    assert b"OBS Intr: 0.20" in shown
    assert "GPZDA" not in receiver.logs()
    receiver.obey("LOG GPZDA ONTIME 1", "SAVECONFIG", "FRESET GPSALMANAC")
    receiver.advance(1)
    shown = send(receiver, "LOG RTKCONFIG ONCE")
    assert b"RTK Type: ROVER" in shown
    assert b"OBS Intr: 1.00" in shown
    assert "GPZDA" not in receiver.logs()


@each_model
def test_bestposa_is_on_every_port_from_the_factory(model):
    receiver = make(model=model)
    assert receiver.advance(3).count(b"#BESTPOSA") == 3
    assert all(receiver.logs(port)["BESTPOSA"] == "ONTIME 1" for port in ("COM4", "ICOM3"))


def test_options_that_are_given_keep_their_meaning():
    receiver = make("LOG BESTGNSSPOSB ONTIME 0.05", obs_freq=20, factory_logs=False)
    assert len(records(receiver, 1, p.BestGnssPos)) == 20
    assert list(receiver.logs()) == ["BESTGNSSPOSB"]


def test_the_m20_has_no_ins():
    receiver = make()
    assert not receiver.has_ins
    assert send(receiver, "LOG INSPVAXB ONTIME 1").startswith(b"<ERROR")


def test_workfreqs_all_gps_is_obeyed_in_silence():
    receiver = make()
    assert send(receiver, "WORKFREQS ALL GPS") == b""
    assert "WORKFREQS ALL GPS" in receiver.configuration()
    assert send(make(model="C1"), "WORKFREQS ALL GPS").startswith(b"<OK")


def test_com4_prompts_with_and_without_a_line_end():
    receiver = make(port="COM4")
    first, second = (send(receiver, "LOG COMCONFIG") for _ in range(2))
    assert first.startswith(b"<OK\r\n[COM4]COM1 115200")
    assert second.startswith(b"<OK\r\n[COM4]\r\nCOM1 115200")
    found = list(p.structure_answers(p.Decoder().feed(first)))
    assert [each.port for each in found[1:]] == ["COM4", "COM1", "COM2", "COM3", "COM4"]


def test_an_x1_has_no_com4():
    receiver = make("LOG ALL_PORTS GPGGA ONTIME 1", model="X1-5")
    assert receiver.logs("COM4") == {}
    assert b"no COM4" in send(receiver, "SERIALCONFIG COM4 9600")
    assert b"COM4" not in send(receiver, "LOG COMCONFIG")


def test_a_base_surveys_before_it_corrects_and_again_after_a_boot():
    lines = ("RTKTYPE BASE", "FIX BASE 5 3", "LOG RTCM1006 ONTIME 1", "SAVECONFIG")
    receiver = make(*lines, motion="still")
    for _ in range(2):
        during = p.Decoder().feed(receiver.advance(4))
        assert not any(isinstance(each, p.Rtcm) for each in during)
        kinds = {each.position_type for each in during if isinstance(each, p.BestPos)}
        assert kinds == {p.PositionType.SINGLE}
        assert records(receiver, 2, p.Rtcm)
        (fix,), truth = records(receiver, 1, p.BestPos), receiver.truth(frame="ant1")
        assert fix.position_type is p.PositionType.FIXEDPOS
        assert math.dist((fix.latitude, fix.longitude), (truth.latitude, truth.longitude)) < 1e-8
        assert fix.height + fix.undulation == pytest.approx(truth.height, abs=1e-3)
        receiver.reboot(0.0)


def test_insconfig_lists_the_new_lever_arms_and_profile():
    lines = ("SETINSTRANSLATION NHC 0 -1.5 -0.25", "SETINSTRANSLATION DMI2 1 2 0")
    receiver = make(*lines, "SETINSPROFILE RAIL_BASIC", model="M21")
    (config,) = p.Decoder().feed(receiver.obey("LOG INSCONFIGA ONCE"))
    arms = {each.offset_type.name: each[2:5] for each in config.translations}
    assert (arms["NHC"], arms["DMI2"]) == ((0, -1.5, -0.25), (1, 2, 0))
    assert config.profile.name == "RAIL_BASIC"
    (binary,) = p.Decoder().feed(receiver.obey("LOG INSCONFIGB ONCE"))
    assert len(binary.translations) == 5
