"""The configuration file, as people keep it and edit it."""

import pytest

from bynav_driver.errors import BynavError
from bynav_driver.protocol.commands import parse
from bynav_driver.tools.config.file import is_configuration_file, read_file, to_text
from bynav_driver.tools.config.model import differences, same

# Never change this text: every later release must open it.
FORMAT_1 = """\
format: 1
receiver:
  firmware: V7.84
  address: 192.168.8.151
unread:
- VELSMOOTH
settings:
- DUALANTENNAPOWER ON
- ICOMCONFIG ICOM1 TCP :1111
- NTRIPCONFIG NCOM1 CLIENT V1 caster.invalid:2101 MOUNT me ***
- SETINSTRANSLATION ANT1 0.1 -0.6 1.2 0.05 0.05 0.05 IMUBODY
logs:
  COM1: []
  COM2:
  - GPRMC ONTIME 1
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_format_1_opens_however_it_was_saved_and_survives_a_round_trip(tmp_path, encoding):
    (path := tmp_path / "fleet.txt").write_bytes(FORMAT_1.replace("\n", "\r\n").encode(encoding))
    assert is_configuration_file(path)
    found = read_file(path)
    assert len(found.settings) == 5
    assert found.settings["LOG", "COM2", "GPRMC"].text == "LOG COM2 GPRMC ONTIME 1"
    assert (found.log_ports, found.about["firmware"]) == (["COM1", "COM2"], "V7.84")
    path.write_text(text := to_text(found))
    assert not list(differences(found, read_file(path)))
    found.settings = dict(reversed(found.settings.items()))
    assert to_text(found) == text


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (FORMAT_1, "", "it has no `format: 1`"),
        ("format: 1", "format: 2", "line 1: format 2 is unknown"),
        ("settings:", "setings:", "did you mean settings"),
        ("unread:", "settings:", "line 7: settings is given twice"),
        ("- DUALANTENNAPOWER ON", "\t- DUALANTENNAPOWER ON", "line 8: not a configuration file"),
        ("DUALANTENNAPOWER ON", "FRESET ALL", "line 8: FRESET is an action"),
        ("POWER ON", "POWER: ON", "line 8: expected plain text"),
        ("POWER ON", "POWER", "line 8: DUALANTENNAPOWER needs a value"),
        ("DUALANTENNAPOWER ON", "FRESET", "line 8: FRESET is an action"),
        ("DUALANTENNAPOWER ON", "SAVECONFIG", "line 8: SAVECONFIG is an action"),
        ("DUALANTENNAPOWER ON", "UNLOGALL", "line 8: UNLOGALL is no setting"),
        ("DUALANTENNAPOWER ON", '"ECUTOFF 5\\nFRESET"', "line 8: a command is one line"),
        ("DUALANTENNAPOWER ON", "ICOMCONFIG ICOM1 DISABLED", "line 9: ICOMCONFIG ICOM1 is given"),
        ("COM1: []", "COM9: []", "line 13: there is no port COM9"),
        ("COM1: []", "COM1: GPGGA", "line 13: expected a list"),
        ("GPRMC ONTIME 1", "GPRMC", "line 15: a log needs a lasting trigger"),
        ("V7.84", "V7.84 \xb5", "not UTF-8"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, words):
    (path := tmp_path / "fleet.yaml").write_bytes(FORMAT_1.replace(old, new).encode("latin-1"))
    with pytest.raises(BynavError, match=words):
        read_file(path)


@pytest.mark.parametrize(
    ("start", "one", "other", "expected"),
    [
        ("SETINSTRANSLATION ANT1", "1 2 3.00004", "1 2 3 0.1 0.1 0.1 IMUBODY", True),
        ("SETINSTRANSLATION ANT1", "1 2 3.001", "1 2 3", False),
        ("SETINSTRANSLATION ANT1", "1 2 3", "1 2 3 0.1 0.1 0.1 VEHICLE", False),
        ("LOG COM1 GPGGA ONTIME", "1", "1.0 0 NOHOLD", True),
        ("LOG COM1 GPGGA ONTIME", "1", "1 0 HOLD", False),
        ("NTRIPCONFIG NCOM1 CLIENT V1 a.invalid:1 M me", "***", "secret", True),
        ("NTRIPCONFIG NCOM1 CLIENT V1 a.invalid:1 M me", "other", "secret", False),
    ],
)
def test_settings_are_compared_by_meaning(start, one, other, expected):
    assert same(parse(f"{start} {one}"), parse(f"{start} {other}")) is expected


@pytest.mark.parametrize(
    ("unread", "lacking"),
    [("[VELSMOOTH, DUALANTENNAPOWER]", ["VELSMOOTH"]), ("FIX", ["FIX"]), ("{a: b}", []), ("", [])],
)
def test_a_file_lacks_what_is_unread_and_not_filled_in(tmp_path, unread, lacking):
    (path := tmp_path / "fleet.yaml").write_text(FORMAT_1.replace("\n- VELSMOOTH", f" {unread}"))
    assert read_file(path).lacking == lacking
