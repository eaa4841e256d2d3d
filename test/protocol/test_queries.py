"""The answers to configuration queries."""

import pytest

from bynav_driver import protocol as p
from bynav_driver.errors import BynavError

CODE, PASSWORD = "3745523D74C21D0DB7410D0B071AB2C8", "s3#Cr$T<1"
SYSTEMS = ("GPS", "GLONASS", "GALILEO", "BEIDOU", "QZSS")
ANSWERS = {
    "AUTHORIZATION": [
        p.Authorization(
            CODE,
            "C1-8D",
            "Permanent License",
            False,
            True,
            True,
            False,
            False,
            125,
            5,
            "B11B21B1CB2AB2BL1L1CL2CL2PG1G2E1E5BE5A",
            SYSTEMS,
        )
    ],
    "CCOMCONFIG": [p.CcomConfig("CCOM1", "NODE1", "J1939", 126720, 7, 0xFE), p.CcomConfig("CCOM2")],
    "COMCONFIG": [
        p.ComConfig("COM1", 115200, "N", 8, 1, "RTCM", "RTCM"),
        p.ComConfig("COM2", 460800, "N", 8, 1, "BYNAV", "BYNAV"),
    ],
    "ICOMCONFIG": [
        p.IcomConfig("IM1", "TCP", None, 1111),
        p.IcomConfig("ICOM2", "UDP", "192.168.8.2", 2222, "AUTO", "RTCM"),
    ],
    "IPCONFIG": [p.IpConfig("STATIC", "192.168.8.130", "255.255.0.0", "192.168.1.9")],
    "NMEATALKER": [p.NmeaTalker("GP")],
    "NTRIPCONFIG": [
        p.NtripConfig(
            "NCOM1", "CLIENT", "v1", "192.168.1.88:8888", "NTRIP", "BYNAV", PASSWORD, "RTCM", "RTCM"
        ),
        p.NtripConfig("NCOM2"),
    ],
    "PJKPARA": [p.PjkPara(6378137.0, 298.257222101, 0.0, 114.0, 0.0, 500000.0, 1.0, "EHT")],
    "REFSTATION": [
        p.RefStationInfo(28.23243023, 112.8749499, 69.696),
        p.RefStationInfo(x=-2186028.842, y=5181373.595, z=2999256.821),
    ],
    "RTKCONFIG": [
        p.RtkConfig("ROVER", True, 0.2, 0.2, "B1IB2IL1L2CL2PG1G2", 5.0, 20.0, (*SYSTEMS, "IRNSS"))
    ],
    "SHIFTDATUM": [p.ShiftDatum(0.1, -0.2, 0.3)],
}


@pytest.fixture(scope="module")
def everything(wire):
    return wire.decode(wire.answers + wire.examples)


@pytest.mark.parametrize("name", ANSWERS)
def test_each_query_picks_out_its_own_answer(everything, name):
    assert p.parse_query(name.lower(), everything) == ANSWERS[name]


@pytest.mark.parametrize("name", p.QUERIES)
def test_every_answer_round_trips(wire, everything, name):
    answer = p.parse_query(name, everything)
    assert {type(record) for record in answer} == {p.QUERIES[name].record}
    assert p.parse_query(name, wire.decode(b"".join(map(p.encode, answer)))) == answer


def test_abbreviated_answers(everything):
    config, (log_list,) = (p.parse_query(name, everything) for name in ("INSCONFIG", "LOGLIST"))
    assert (config[0].imu_type, config[0].profile) == (p.ImuType.X1_3, p.InsProfile.LAND)
    assert config[0].translations[1][:5] == (
        p.OffsetType.ANT2,
        p.OffsetFrame.VEHICLE,
        0.1,
        0.37,
        0.16,
    )
    assert (config[0].rotations[0].offset_type, config[0].rotations[0].z) == (p.OffsetType.RBV, 90)
    assert log_list.logs[1] == (p.Port.ICOM4, "BESTPOSA", p.LogTrigger.ONTIME, 0.2, 0.0, True)


def test_a_whole_stream_is_structured_without_knowing_the_queries(wire):
    interleaved = wire.answers.replace(b"\nMaxIns", b"\n" + wire.example(b"GPHDT") + b"MaxIns")
    records = list(p.structure_answers(wire.decode(interleaved + b"other words\n")))
    assert [record for record in records if type(record) is p.Text] == [p.Text("other words")]
    for answer in ANSWERS.values():
        assert [record for record in records if type(record) is type(answer[0])] == answer


def test_a_lone_labelled_line_is_no_answer():
    lines = [p.Text("Authorization: Basic"), p.Text("A: 1")]
    assert list(p.structure_answers(lines)) == lines


def test_a_missing_or_odd_line_costs_only_its_value(wire):
    lines = b"RTK Type: BASE\nOBS Intr: fast\nNew Thing: 1\nElev Mask:7.5 deg\n"
    expected = p.RtkConfig(rtk_type="BASE", elevation_mask=7.5)
    assert p.parse_query("RTKCONFIG", wire.decode(lines * 2)) == [expected, expected]


def test_secrets_are_hidden_in_repr_and_dict(everything):
    records = [*everything, *p.structure_answers(everything), p.Reply(False, f"AUTH ADD {CODE}")]
    shown = repr(records) + repr([p.to_dict(record) for record in records])
    assert "192.168.1.88" in shown
    assert CODE not in shown
    assert PASSWORD not in shown


def test_an_unknown_query_lists_the_known_ones():
    with pytest.raises(BynavError, match="SHIFTDATUM"):
        p.parse_query("NOTHING", [])
