import dataclasses
import inspect
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bynav_driver.errors import BynavError
from bynav_driver.protocol import commands as c

# Wherever the manual has an example, the expected text is that example.
BUILT = [
    (c.auth_add, ("E40F99631670CA4F",), "AUTH ADD E40F99631670CA4F"),
    (c.auth_remove, (), "AUTH REMOVE"),
    (c.can_config, ("CAN2", True, "500K"), "CANCONFIG CAN2 ON 500K"),
    (c.ccom_config, ("CCOM1", "NODE1", "CAN10", 0, 6, 0x18), "CCOMCONFIG CCOM1 NODE1 CAN10 0 6 18"),
    (c.dmi_config, ("DMI1", True, "EXT_VEL_X", "CCOM1"), "DMICONFIG DMI1 ENABLE EXT_VEL_X CCOM1"),
    (c.dmi_config, ("DMI2", False), "DMICONFIG DMI2 DISABLE"),
    (c.dns_config, ("192.168.1.5",), "DNSCONFIG 1 192.168.1.5"),
    (c.dns_config, (None,), "DNSCONFIG 0"),
    (c.dual_antenna_power, (False,), "DUALANTENNAPOWER OFF"),
    (c.frequency_out, (20_000_000, 10**8), "FREQUENCYOUT ENABLE 20000000 100000000 POSITIVE 1"),
    (c.frequency_out_disable, (), "FREQUENCYOUT DISABLE 1"),
    (c.icom_config, ("ICOM1", "TCP", ":2000"), "ICOMCONFIG ICOM1 TCP :2000"),
    (c.interface_mode, ("COM1", "BYNAV", "BYNAV"), "INTERFACEMODE COM1 BYNAV BYNAV"),
    (c.ip_config, ("STATIC", "10.0.0.2", "255.0.0.0"), "IPCONFIG ETHA STATIC 10.0.0.2 255.0.0.0"),
    (c.j1939_config, ("NODE1", "CAN1", 0xAA), "J1939CONFIG NODE1 CAN1 AA"),
    (c.log, ("version",), "LOG VERSION"),
    (c.log, ("INSPVAXB", None, 0.008), "LOG INSPVAXB ONTIME 0.008"),
    (c.log, ("TRACKSTATA_1", "onnew"), "LOG TRACKSTATA_1 ONNEW"),
    (
        c.ntrip_config,
        ("NCOM1", "192.168.1.88:8888", "Mount", "me", "Pa$s"),
        "NTRIPCONFIG NCOM1 CLIENT V1 192.168.1.88:8888 Mount me Pa$s ALL",
    ),
    (c.ntrip_disable, ("NCOM2",), "NTRIPCONFIG NCOM2 DISABLED"),
    (c.output_source, ("RAW",), "OUTPUTSOURCE RAW"),
    (c.quality_check, ("POS", True), "QUALITYCHECK POS ON"),
    (c.reboot, (), "REBOOT"),
    (c.reset, (), "RESET"),
    (c.save_config, (), "SAVECONFIG"),
    (c.serial_config, ("COM1", 19200), "SERIALCONFIG COM1 19200"),
    (c.set_obs_freq, (2,), "SET OBSFREQ 2"),
    (c.set_fpga_raw_freq, (10,), "SET FPGARAWFREQ 10"),
    (c.set_shift_datum, ((0, -0.0, 0),), "SET SHIFTDATUM 0 0 0"),
    (
        c.set_pjk_para,
        (6378245, 298.3, 0, 0, 0, 500000, 0.99923),
        "SET PJKPARA 6378245 298.3 0 0 0 500000 0.99923 EHT",
    ),
    (c.set_baseline, (True, 1, 0.03), "SETBASELINE ON 1 0.03"),
    (c.trans_on, ("com1", "com2"), "TRANS ON COM1 COM2"),
    (c.trans_off, (), "TRANS OFF"),
    (c.unlog, ("GPGGA",), "UNLOG GPGGA"),
    (c.unlog_all, ("COM3",), "UNLOGALL COM3"),
    (c.dgps_tx_id, (1001,), "DGPSTXID RTCMV3 1001"),
    (c.elevation_cutoff, (5,), "ECUTOFF 5"),
    (c.fix_auto, (), "FIX AUTO"),
    (c.fix_none, (), "FIX NONE"),
    (
        c.fix_position,
        (28.234042909, 112.888089727, 91.0662),
        "FIX POSITION 28.234042909 112.888089727 91.0662",
    ),
    (c.factory_reset, (), "FRESET STANDARD"),
    (c.gps_ref_week, (2553,), "GPSREFWEEK 2553"),
    (c.heading_offset, (0, 0), "HEADINGOFFSET 0 0"),
    (c.nmea_talker, ("AUTO",), "NMEATALKER AUTO"),
    (c.rtk_timeout, (35,), "RTKTIMEOUT 35"),
    (c.rtk_type, ("ROVER",), "RTKTYPE ROVER"),
    (c.save_eph_data, (), "SAVEEPHDATA"),
    (c.set_glo_ifb, ("A B", [16.348] * 4), "SETGLOIFB A~B 16.348 16.348 16.348 16.348"),
    (c.set_glo_ifb, ("A", [1] * 4, [2] * 60), "SETGLOIFB A 1 1 1 1" + " 2" * 60),
    (c.snr_cutoff, (40,), "SNRCUTOFF 40"),
    (c.vel_smooth, (0.5,), "VELSMOOTH 0.5"),
    (c.work_freqs, ("B1IB2IB2AL1L2CL2PG1G2E1E5BI5",), "WORKFREQS B1IB2IB2AL1L2CL2PG1G2E1E5BI5"),
    (c.work_freqs, ("L1L2", "GPS", "MASTER"), "WORKFREQS L1L2 GPS MASTER"),
    (c.ins_calibrate, ("NEW", 0.5), "INSCALIBRATE RBV NEW 0.5"),
    (c.raw_imu_out, (True,), "RAWIMUOUT ON"),
    (c.set_alignment_vel, (5.0,), "SETALIGNMENTVEL 5"),
    (c.set_ins_profile, ("land",), "SETINSPROFILE LAND"),
    (c.set_ins_rotation, ("RBV", (1, 2, 3), [0.05] * 3), "SETINSROTATION RBV 1 2 3 0.05 0.05 0.05"),
    (
        c.set_ins_translation,
        ("ANT1", np.array([1.0, 2e-7, 3.0]), (0.05, 0.05, 0.05), "VEHICLE"),
        "SETINSTRANSLATION ANT1 1 0.0000002 3 0.05 0.05 0.05 VEHICLE",
    ),
    (
        c.set_ins_translation,
        ("NHC", (0, -1, 0)),
        "SETINSTRANSLATION NHC 0 -1 0 0.05 0.05 0.05 IMUBODY",
    ),
    (
        c.set_ins_translation,
        ("DMI4", (1, 0, 0)),
        "SETINSTRANSLATION DMI4 1 0 0 0.05 0.05 0.05 IMUBODY",
    ),
    (c.set_ins_profile, ("vtol_basic",), "SETINSPROFILE VTOL_BASIC"),
    (c.set_ins_special, ("ALIGN_TRIAL", True), "SETINSSPECIAL ALIGN_TRIAL ON"),
    (c.fix_base, (), "FIX BASE 60 3"),
    (c.pps_control, (), "PPSCONTROL ENABLE POSITIVE 1 100000"),
    (c.pps_control_disable, (), "PPSCONTROL DISABLE"),
    (c.frequency_out_query, (), "FREQUENCYOUT"),
    (c.icom_config, ("ICOM1", "TCP", "host:2000:3000"), "ICOMCONFIG ICOM1 TCP host:2000:3000"),
    (c.serial_config, ("COM4", 460800), "SERIALCONFIG COM4 460800"),
    (c.trans_on, ("COM1", "COM4"), "TRANS ON COM1 COM4"),
    (c.unlog_all, ("COM4",), "UNLOGALL COM4"),
    (c.set_ins_type, ("X1-3",), "SETINSTYPE X1-3"),
    (c.set_ins_update, ("ZUPT", False), "SETINSUPDATE ZUPT DISABLE"),
]


@pytest.mark.parametrize(("builder", "arguments", "text"), BUILT)
def test_a_builder_writes_the_command_and_parse_reads_it_back(builder, arguments, text):
    command = builder(*arguments)
    assert command.text == text
    parsed = c.parse(text)
    assert parsed == command
    assert parsed.arguments == command.arguments


def test_every_command_has_a_builder_and_every_builder_is_tried():
    assert {text.split()[0] for _, _, text in BUILT} == set(c.COMMANDS)
    functions = {getattr(c, name) for name in c.__all__ if inspect.isfunction(getattr(c, name))}
    assert functions - {builder for builder, _, _ in BUILT} == {
        c.parse,
        c.one_line,
        c.danger,
        c.redact,
    }


def test_log_takes_a_port_an_offset_and_hold():
    command = c.log("GPGGA", period=1, port="COM1", offset=0.5, hold=True)
    assert command == c.parse("LOG COM1 GPGGA ONTIME 1 0.5 hold")
    assert c.log("GPGGA", period=1, hold=True).text == "LOG GPGGA ONTIME 1 0 HOLD"


@pytest.mark.parametrize(
    ("attempt", "complaint"),
    [
        (lambda: c.fix_position(90.1, 0, 0), "latitude must be a number from -90 to 90, not 90.1"),
        (lambda: c.fix_position(0, math.nan, 0), "longitude"),
        (lambda: c.fix_position(0, 0, 10**400), "height"),
        (lambda: c.set_shift_datum((0, math.inf, 0)), "y must be a number"),
        (lambda: c.set_ins_rotation("RBV", (91, 0, 0)), "x must be"),
        (lambda: c.set_ins_rotation("RBV", (0, 0, 0), (0, 0, 46)), "z_deviation"),
        (lambda: c.set_ins_translation("ANT3", (0, 0, 0)), "one of ANT1, ANT2, USER"),
        (lambda: c.set_ins_translation("ANT1", (0, 0)), "three numbers"),
        (lambda: c.serial_config("COM1", 12345), "baud must be one of 4800"),
        (lambda: c.rtk_timeout(1.5), "whole number"),
        (lambda: c.rtk_timeout(True), "whole number"),
        (lambda: c.raw_imu_out("OFF"), "True or False"),
        (lambda: c.log("GPGGA ONCE"), "message"),
        (lambda: c.log("GPGGA\r\nFRESET"), "message"),
        (lambda: c.log("COM2"), "message"),
        (lambda: c.log("GPGGA", port="COM9"), "port"),
        (lambda: c.log("GPGGA", period=0), "above 0"),
        (lambda: c.log("GPGGA", "ONTIME"), "period must be .*missing"),
        (lambda: c.log("GPGGA", "ONNEW", 1), "takes no period"),
        (lambda: c.log("GPGGA", period=1, offset=1), "less than period"),
        (lambda: c.log("GPGGA", "SOMETIMES"), "one of ONTIME, ONNEW, .*ONNEXT"),
        (lambda: c.unlog_all(None), "port"),
        (lambda: c.unlog_all(""), "port"),
        (lambda: c.frequency_out(11, 10), "exceed"),
        (lambda: c.pps_control(0.1, 100_000), "microseconds, must be less than period"),
        (lambda: c.fix_base(0), "duration must be a whole number from 1"),
        (lambda: c.fix_base(60, 0), "accuracy must be a number above 0"),
        (lambda: c.set_ins_special("FAST", True), "one of STATICYAW"),
        (lambda: c.icom_config("ICOM1", "TCP", ":2000:3000"), "host:port:localport"),
        (lambda: c.ntrip_config("NCOM1", "host:1:2", "M"), "endpoint must be host:port"),
        (lambda: c.trans_on("COM1", "COM1"), "differ"),
        (lambda: c.ip_config("STATIC", "10.0.0.256"), "IPv4"),
        (lambda: c.ip_config("STATIC", gateway="10.0.0.1"), "address"),
        (lambda: c.icom_config("ICOM1", "TCP", ":65536"), "host:port"),
        (lambda: c.ntrip_config("NCOM1", "host:1", "M", "me", "two words"), "password"),
        (lambda: c.ntrip_config("NCOM1", "host:1", "M", "me"), "password"),
        (lambda: c.ntrip_config("NCOM1", "host:1", "M", "", "secret"), "user"),
        (lambda: c.set_glo_ifb("A", [1] * 4, [1]), "60"),
        (lambda: c.parse("FLY AWAY"), "unknown command FLY"),
        (lambda: c.parse("REBOOT NOW"), "too many words"),
        (lambda: c.parse("ECUTOFF nan"), "elevation"),
        (lambda: c.parse("ECUTOFF 1e1"), "elevation"),
        (lambda: c.parse("SETINSROTATION RBV 0 0 0 1"), "y_deviation"),
    ],
)
def test_a_mistake_is_named(attempt, complaint):
    with pytest.raises(c.CommandError, match=complaint) as caught:
        attempt()
    assert isinstance(caught.value, BynavError)
    assert isinstance(caught.value, ValueError)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("text", "save", "reboot", "reply"),
    [
        ("LOG GPGGA ONTIME 1", True, False, True),
        ("LOG GPGGA ONCE", False, False, True),
        ("SET OBSFREQ 10", True, True, True),
        ("FIX NONE", True, True, True),
        ("FIX BASE 60 3", True, False, True),
        ("CANCONFIG CAN1 ON", True, True, True),
        ("CCOMCONFIG CCOM1 NODE1 J1939", True, True, True),
        ("DMICONFIG DMI1 DISABLE", True, True, True),
        ("J1939CONFIG NODE1 CAN1", True, True, True),
        ("FREQUENCYOUT", False, False, True),
        ("WORKFREQS ALL GPS", True, True, False),
        ("WORKFREQS L1 GPS", True, True, True),
        ("ECUTOFF 10", True, True, True),
        ("ECUTOFF", False, False, True),
        ("DGPSTXID RTCMV3", False, False, True),
        ("SETINSTRANSLATION ANT1 0 0 1", True, False, True),
        ("SERIALCONFIG COM1 9600", True, False, False),
        ("SAVECONFIG", False, False, True),
        ("FRESET STANDARD", False, False, False),
    ],
)
def test_a_command_knows_what_it_needs(text, save, reboot, reply):
    command = c.parse(text)
    assert (command.needs_save, command.needs_reboot, command.expects_reply) == (
        save,
        reboot,
        reply,
    )


def test_parse_gives_typed_arguments_and_cannot_be_changed():
    command = c.parse("  log  icom2 bestposb ontime .5 ")
    assert (command.name, command.text) == ("LOG", "LOG ICOM2 BESTPOSB ONTIME 0.5")
    expected = {"port": "ICOM2", "message": "BESTPOSB", "trigger": "ONTIME", "period": 0.5}
    assert command.arguments == expected
    assert command in {command}
    with pytest.raises(dataclasses.FrozenInstanceError):
        command.text = "FRESET"
    with pytest.raises(TypeError):
        command.arguments["period"] = 1


def test_the_table_gives_syntax_and_summaries():
    assert c.COMMANDS["LOG"].syntax[0] == "LOG [port] message ONTIME period [offset [HOLD|NOHOLD]]"
    for spec in c.COMMANDS.values():
        assert spec.summary.endswith(".")
        assert all(each.help and each.allowed for each in spec.arguments)


@settings(derandomize=True, deadline=None)
@given(st.floats(-100, 100))
def test_numbers_keep_every_digit_without_an_exponent(value):
    word = c.set_ins_translation("USER", (value, 0, 0)).text.split()[2]
    assert float(word) == value
    assert set(word) <= set("-.0123456789")


WORDS = sorted({word for _, _, text in BUILT for word in text.split()})


@settings(derandomize=True, deadline=None, max_examples=300)
@given(
    st.sampled_from(sorted(c.COMMANDS)), st.lists(st.sampled_from(WORDS) | st.text(), max_size=4)
)
def test_any_text_is_refused_or_parses_to_a_fixed_point(name, words):
    try:
        command = c.parse(" ".join([name, *words]))
    except c.CommandError:
        return
    assert c.parse(command.text) == command
