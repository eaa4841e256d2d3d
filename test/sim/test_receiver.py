import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bynav_driver import protocol as p
from bynav_driver.protocol import commands
from bynav_driver.sim import SimOptions, SimReceiver

START = 2438 * 604800 + 36376
OK = b"<OK\r\n[COM1]\r\n"
# The worked example of RTCM 10403.
RTCM_1005 = bytes.fromhex("D300133ED7D30202980EDEEF34B4BD62AC0941986F33360B98")


def make(*lines, **options):
    receiver = SimReceiver(SimOptions(**{"noise": False, "start_time": START, **options}))
    receiver.obey(*lines)
    return receiver


def send(receiver, line):
    return receiver.write(line.encode() + b"\r\n")


def records(receiver, seconds):
    return p.Decoder().feed(receiver.advance(seconds))


def offsets(receiver, seconds):
    return [each.header.milliseconds - 36_376_000 for each in records(receiver, seconds)]


def ins_config(receiver):
    return p.Decoder().feed(receiver.obey("LOG INSCONFIGA ONCE"))[0]


def test_it_is_silent_until_asked_and_replies_as_a_real_one():
    receiver = make()
    assert receiver.advance(10) == b""
    assert send(receiver, "LOG NOTHINGB ONCE") == b"<ERROR:Requested log does not exist\r\n"
    assert send(receiver, "ECUTOFF 100").startswith(b"<ERROR:")
    assert send(receiver, "LOG VERSIONA") == OK
    assert send(receiver, "log version").startswith(OK + b"$BDVER,")
    assert send(receiver, "LOG COMCONFIG").startswith(
        OK + b"COM1 115200 N 8 1 IN:AUTO OUT:AUTO \r\n"
    )


def test_factory_logs():
    data = make(factory_logs=True).advance(10)
    assert [data.count(name) for name in (b"#BESTPOSA", b"$GNGGA", b"#BYCHECKA")] == [10, 10, 2]


@pytest.mark.parametrize(
    ("line", "options", "expected"),
    [
        ("LOG INSPVAXB ONTIME 0.008", {}, list(range(8, 401, 8))),
        ("LOG INSPVAXB ONTIME 0.001", {"model": "X1-3"}, list(range(10, 401, 10))),
        ("LOG INSPVAXB ONTIME 0.1", {}, [104, 200, 304, 400]),
        ("LOG RAWIMUB ONNEW", {"imu_rate": 200}, list(range(5, 401, 5))),
        ("LOG BESTPOSB ONTIME 0.01", {}, [100, 200, 300, 400]),
        ("LOG BESTPOSB ONNEW", {"max_rtk_freq": 5}, [200, 400]),
        ("LOG BESTPOSB ONTIME 0.2 0.1", {}, [100, 300]),
        ("LOG BESTPOSB ONTIME 0.1", {"obs_freq": 1}, []),
        ("LOG BESTPOSB ONNEXT", {}, [100]),
        ("LOG IONUTCB ONCHANGED", {}, [100, 200, 300, 400]),
    ],
)
def test_when_logs_come(line, options, expected):
    assert offsets(make(line, **options), 0.4) == expected


def test_the_output_does_not_depend_on_how_time_is_cut():
    lines = ("LOG RAWIMUSXB ONNEW", "LOG INSPVAXA ONTIME 0.05", "LOG GPGGA ONTIME 0.1")
    whole, cut = make(*lines, noise=True), make(*lines, noise=True)
    assert whole.advance(3) == b"".join(cut.advance(0.003) for _ in range(1000))


def test_obsfreq_needs_a_save_and_a_reboot():
    receiver = make("LOG BESTPOSB ONTIME 0.05", "SET OBSFREQ 20", "SAVECONFIG")
    assert len(records(receiver, 1)) == 10
    assert send(receiver, "REBOOT") == OK
    assert not receiver.is_up
    assert send(receiver, "LOG VERSION") + receiver.advance(1) == b""
    assert len(records(receiver, 1)) == 20
    assert b"OBS Intr: 0.05" in send(receiver, "LOG RTKCONFIG ONCE")


def test_what_outlasts_reset_and_freset():
    receiver = make("LOG GPZDA ONTIME 1", "SAVECONFIG", "LOG GPRMC ONTIME 1", "RTKTYPE BASE")
    assert "RTKTYPE BASE" in set(receiver.configuration()) - set(receiver.configuration(saved=True))
    send(receiver, "RESET")
    receiver.advance(1)
    assert receiver.logs() == {"GPZDA": "ONTIME 1"}
    assert send(receiver, "RTKTYPE") == OK + b"RTKTYPE ROVER\r\n"
    assert send(receiver, "FRESET") == b""
    assert set(receiver.logs()) == {"BESTPOSA", "GPGGA", "BYCHECKA"}
    assert ins_config(receiver).translations[0][2:5] == (0, 0, 0)


def test_each_port_has_its_own_logs():
    receiver = make("LOG COM2 GPRMC ONTIME 1", "LOG GPGGA ONTIME 1", "LOG GPZDA ONTIME 1 0 HOLD")
    (listed,) = p.Decoder().feed(receiver.obey("LOG LOGLISTA ONCE"))
    assert [(each.port.name, each.message) for each in listed.logs] == [
        ("COM2", "GPRMC"),
        ("COM1", "GPGGA"),
        ("COM1", "GPZDA"),
    ]
    send(receiver, "UNLOGALL COM1")
    assert receiver.advance(1)[:-5] == b"$GNZDA,100559.00,27,09,2026,0,0"
    assert receiver.logs("COM2") == {"GPRMC": "ONTIME 1"}
    send(receiver, "UNLOGALL")
    assert receiver.logs("COM2") == {}


def test_a_receiver_without_an_ins():
    receiver = make(model="C1")
    for line in ("LOG INSPVAXB ONNEW", "LOG INSCONFIGA ONCE", "LOG PASHR", "RAWIMUOUT ON"):
        assert send(receiver, line).startswith(b"<ERROR:")
    assert b"InsEnable:     FALSE;" in send(receiver, "LOG AUTHORIZATION ONCE")
    receiver.obey("LOG BESTPOSB ONTIME 1", "LOG HEADING2B ONTIME 1")
    assert [each.position_type.name for each in records(receiver, 1)] == ["NARROW_INT"] * 2


@pytest.mark.parametrize(("frame", "arm"), [("IMUBODY", (-1, 0, 0)), ("VEHICLE", (0, 1, 0))])
def test_insconfig_states_the_installation(frame, arm):
    receiver = make(rbv=(0, 0, 90), ant1=(0, 1, 0), lever_arm_frame=frame, model="X2-2")
    config = ins_config(receiver)
    assert config.imu_type.word == "X2-2"
    assert (config.translations[0].frame.name, config.translations[0][2:5]) == (frame, arm)
    assert config.rotations[0][2:5] == (0, 0, 90)
    send(receiver, "SETINSTRANSLATION ANT2 1 2 3 0.1 0.2 0.3 VEHICLE")
    second = ins_config(receiver).translations[1]
    assert second[1:] == (
        p.OffsetFrame.VEHICLE,
        1,
        2,
        3,
        0.1,
        0.2,
        0.3,
        p.OffsetSource.FROM_COMMAND,
    )


def test_calibration_finds_the_true_rbv_and_can_be_undone():
    receiver = make("LOG INSCALSTATUSB ONTIME 10", rbv=(1, 2, 3), configured_rbv=(0, 0, 30))
    send(receiver, "INSCALIBRATE RBV NEW 0.5")
    assert [each.source.name for each in records(receiver, 25)] == ["CALIBRATING"] * 2 + [
        "CALIBRATED"
    ]
    assert ins_config(receiver).rotations[0][2:5] == (1, 2, 3)
    send(receiver, "INSCALIBRATE RBV RESET")
    assert ins_config(receiver).rotations[0][2:5] == (0, 0, 30)


def test_many_small_steps_on_a_late_day_make_no_log_late():
    sim = SimReceiver(SimOptions(start_time=1_400_000_000))
    sim.advance(9 * 86400)
    for _ in range(10_000):
        sim.advance(0.2)
    assert sim.time == 9 * 86400 + 2000


def test_a_mark_is_timed_finely():
    receiver = make("LOG MARK2TIMEB ONNEW")
    assert receiver.advance(1.2345) == b""
    receiver.mark()
    (event,) = records(receiver, 1)
    assert receiver.time_of(event.week, event.seconds) == pytest.approx(1.2345, abs=1e-6)


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_rtcm_is_kept_apart_from_commands(size):
    receiver = make()
    data = RTCM_1005 + b"SAVECONFIG\r\n" + RTCM_1005 + b"SAVE" + RTCM_1005 + b"CONFIG\n"
    replies = b"".join(receiver.write(data[at : at + size]) for at in range(0, len(data), size))
    assert receiver.rtcm == [RTCM_1005] * 3
    assert receiver.commands == ["SAVECONFIG", "SAVE", "CONFIG"]
    assert (replies.count(b"<OK"), replies.count(b"<ERROR")) == (1, 2)


def test_real_rtcm_arrives_whole(captures):
    receiver, data = make(), (captures / "rtcm3_all_types.rtcm3").read_bytes()
    receiver.write(data)
    assert len(receiver.rtcm) == 35


def test_corrections_make_rtk_until_they_are_too_old():
    receiver = make("LOG BESTGNSSPOSB ONTIME 20 4", needs_corrections=True)
    assert records(receiver, 10)[0].position_type == p.PositionType.SINGLE
    receiver.write(RTCM_1005)
    fixed, late = records(receiver, 40)
    assert (fixed.position_type.name, fixed.differential_age) == ("NARROW_INT", 18)
    assert late.position_type == p.PositionType.SINGLE


def test_a_base_sends_its_fixed_position():
    lines = (
        "RTKTYPE BASE",
        "FIX POSITION 0 90 17.25",
        "DGPSTXID RTCMV3 1001",
        "LOG RTCM1005 ONTIME 1",
    )
    (frame,) = records(make(saved_commands=lines), 1)
    bits = f"{int.from_bytes(frame.data[3:-3], 'big'):0152b}"
    assert (frame.number, int(bits[12:24], 2)) == (1005, 1001)
    assert [int(bits[at : at + 38], 2) for at in (34, 74, 114)] == [0, 6378137_0000, 0]
    assert make("LOG RTCM1005 ONTIME 1").advance(2) == b""


def test_late_replies_keep_their_order():
    receiver = make()
    receiver.delay_replies(2)
    assert send(receiver, "FLY") + send(receiver, "SAVECONFIG") + receiver.advance(1.9) == b""
    assert receiver.advance(0.1) == b"<ERROR:unknown command FLY\r\n" + OK
    assert send(receiver, "SAVECONFIG") == OK


def test_a_baud_change():
    receiver, stubborn = make(), make(ignore_serial_config=True)
    assert (send(receiver, "SERIALCONFIG COM1 460800"), receiver.baud) == (b"", 460800)
    assert (send(stubborn, "SERIALCONFIG COM1 460800"), stubborn.baud) == (OK, 115200)


def test_a_port_set_to_rtcm_takes_no_commands():
    receiver = make("LOG GPGGA ONTIME 1", "INTERFACEMODE COM1 RTCM RTCM")
    assert send(receiver, "LOG VERSION") + receiver.advance(2) == b""


def test_what_it_keeps_is_bounded():
    receiver = make()
    receiver.write(b"x" * 100_000 + b"\n")
    assert len(receiver.commands[0]) == commands.MAX_COMMAND_LENGTH + 1
    receiver.write(b"x\n" * 1500 + RTCM_1005 * 2500)
    assert (len(receiver.commands), len(receiver.rtcm)) == (1000, 2000)


def value_for(argument):
    words = getattr(argument, "choices", ()) or (
        *("0", "1", "2", "5", "90", "-90", "360", "0.0001", "9" * 20, "0." + "0" * 200 + "1"),
        *("NODE1", "X1-3", "10.0.0.1", "host:1", "L1", "GPGGA", "INSPTNLPJKSA", "LOGLISTB"),
    )
    return st.sampled_from([str(word) for word in words if argument.read(str(word)) is not None])


@st.composite
def valid_lines(draw):
    spec = draw(st.sampled_from(list(commands.COMMANDS.values())))
    words = []
    for argument in draw(st.sampled_from(spec.forms)).arguments:
        if argument.optional and draw(st.booleans()):
            break
        words.append(draw(value_for(argument)))
    return " ".join([spec.name, *words])


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(valid_lines(), min_size=4, max_size=8), st.binary(max_size=20))
def test_no_command_or_noise_breaks_it(lines, noise):
    receiver = make(boot_time=0)
    for line in lines:
        send(receiver, line)
    receiver.write(noise)
    receiver.obey("SAVECONFIG", "REBOOT")
    names = ("INSCONFIGA", "LOGLISTA", "RTKCONFIG", "PTNLPJK", "GPGSV", "REFSTATION", "TRACKSTATB")
    data = receiver.obey(*(f"LOG {name}" for name in names)) + receiver.advance(0.1)
    assert data.startswith(b"#INSCONFIGA")
    assert math.isfinite(receiver.truth().azimuth)
