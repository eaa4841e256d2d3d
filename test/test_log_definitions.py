"""The messages of the `logs/` topics match the declarations."""

import re
from pathlib import Path

import pytest

from bynav_driver import protocol as p
from dev.log_definitions import definitions

FOLDER = Path(__file__).resolve().parents[1] / "msg"
DEFINITIONS = definitions()


def fields(message):
    return {
        name: kind
        for kind, name in re.findall(r"^([\w/\[\]]+) ([a-z]\w*)", DEFINITIONS[message], re.M)
    }


def test_the_files_are_current():
    saved = {path.stem: path.read_text() for path in FOLDER.glob("*.msg")}
    del saved["Readiness"]  # the one that is no log
    assert saved == DEFINITIONS, "run: python -m dev.log_definitions msg"


@pytest.mark.parametrize("name", [name for name, spec in p.LOGS.items() if spec.message])
def test_a_message_has_exactly_what_its_records_can_give(name):
    spec = p.LOGS[name]
    listed = list(fields(spec.message))
    start = ["header", "receiver"] if "header" in spec.record._fields else ["header"]
    assert listed[: len(start)] == start
    assert all(hasattr(spec.record, field) for field in listed[len(start) :])
    assert {field.name for field in spec.fields if not field.reserved} <= set(listed)


def test_a_shared_field_takes_the_wider_type():
    assert fields("RawImu")["week"] == "uint32"


def test_units_and_constants_are_there():
    assert "float64 height  # [m] Above mean sea level\n" in DEFINITIONS["Position"]
    assert "uint32 POSITION_TYPE_NARROW_INT=50\n" in DEFINITIONS["Position"]
    assert not any("float32" in text for text in DEFINITIONS.values())


def test_ros_accepts_every_definition():
    parser = pytest.importorskip("rosidl_adapter.parser")
    for name, text in DEFINITIONS.items():
        parsed = parser.parse_message_string("bynav_driver", name, text)
        assert [field.name for field in parsed.fields] == list(fields(name))
