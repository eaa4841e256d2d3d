import pytest

from bynav_driver.protocol import commands as c

SECRET = "Zq7hunter2Zq7"


def test_one_line_strips_spaces():
    assert c.one_line("  LOG VERSION ") == "LOG VERSION"
    assert len(c.one_line("x" * c.MAX_COMMAND_LENGTH)) == c.MAX_COMMAND_LENGTH


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "empty"),
        ("   ", "empty"),
        ("LOG VERSION\r\nFRESET", "line break"),
        ("LOG VERSION\n", "line break"),
        ("LOG\tVERSION", "control"),
        ("LOG\0", "control"),
        ("LOG\x7f", "control"),
        ("LOG\u2028FRESET", "non-ASCII"),
        ("\xd3", "non-ASCII"),
        ("x" * (c.MAX_COMMAND_LENGTH + 1), "at most"),
    ],
)
def test_one_line_refuses(text, complaint):
    with pytest.raises(c.CommandError, match=complaint):
        c.one_line(text)


def spellings(text):
    words = text.split()
    return [
        text,
        text.lower(),
        "  " + "   ".join(words).title(),
        ",".join(words),
        "\t".join(words),
        " ".join(f'"{word}"' for word in words),
    ]


@pytest.mark.parametrize(
    ("text", "own_port"),
    [
        ("FRESET", "COM1"),
        ("FRESET STANDARD", "COM1"),
        ("FRESET NO SUCH THING", "COM1"),
        ("#FRESETA,THISPORT,0;STANDARD*00000000", "COM1"),
        ("LOG VERSION;FRESET", "COM1"),
        ("AUTH REMOVE", "COM1"),
        ("IPCONFIG DHCP", "COM1"),
        ("IPCONFIG ETHA STATIC 10.0.0.2", "ICOM1"),
        ("SERIALCONFIG COM1 9600", "COM1"),
        ("SERIALCONFIG COM1 9600", "com1"),
        ("SERIALCONFIG COM2 9600", None),
        ("SERIALCONFIG COM2 9600", "USB7"),
        ("SERIALCONFIG 9600", "COM1"),
        ("SERIALCONFIG THISPORT 9600", "COM1"),
        ("SERIALCONFIG COM1_1 9600", "COM1"),
        ("SERIALCONFIGCOM1 COM2", "COM1"),
        ("COM COM1 9600", "COM1"),
        ("INTERFACEMODE ALL_PORTS RTCM RTCM", "COM1"),
        ("INTERFACEMODE RTCM RTCM", "COM1"),
        ("INTERFACEMODE ICOM1 NONE NONE", "ICOM1"),
        ("ICOMCONFIG ICOM1 DISABLED", "ICOM1"),
        ("NTRIPCONFIG NCOM1 DISABLED", "NCOM1"),
        ("NTRIPCONFIG NCOM1 DISABLED", None),
        ("CCOMCONFIG CCOM1 NODE1 CAN10", "CCOM1"),
        ("CANCONFIG CAN2 OFF", "CCOM1"),
        ("TRANS ON COM2 COM1", "COM1"),
        ("TRANS ON COM2", "COM1"),
        ("TRANS OFF", "COM1"),
        ("UNLOGALL", "COM1"),
        ("UNLOGALL TRUE", "COM1"),
        ("UNLOGALL ALL_PORTS", "COM1"),
    ],
)
def test_danger_is_seen_in_any_spelling(text, own_port):
    assert [each for each in spellings(text) if not c.danger(each, own_port)] == []


@pytest.mark.parametrize(
    ("text", "own_port"),
    [
        ("LOG IPCONFIG ONCE", None),
        ("LOG COMCONFIG", None),
        ("LOG AUTHORIZATION ONCE", None),
        ("LOG NTRIPCONFIG ONCE", None),
        ("AUTH ADD 0123", None),
        ("RESET", None),
        ("SAVECONFIG", None),
        ("SETINSTRANSLATION ANT1 0 0 1", None),
        ("UNLOGALL COM2", None),
        ("UNLOGALL COM1", "COM1"),
        ("UNLOGALL THISPORT", None),
        ("SERIALCONFIG COM1 9600", "ICOM1"),
        ("ICOMCONFIG ICOM1 DISABLED", "COM1"),
        ("NTRIPCONFIG NCOM1 CLIENT V1 caster:2101 M me pw ALL", "COM1"),
        ("TRANS ON COM2 COM3", "COM1"),
        ("CANCONFIG CAN2 OFF", "COM1"),
        ("", None),
    ],
)
def test_harmless_commands_pass(text, own_port):
    assert [each for each in spellings(text) if c.danger(each, own_port)] == []


@pytest.mark.parametrize(
    "text",
    [
        "AUTH ADD {}",
        "auth,add,{}",
        "AUTHADD{}",
        "AUTH {}",
        "AUTH REMOVE {}",
        "AuthStr:      {};\r\nAuthMode: C1-8D;",
        "<ERROR:Invalid command: auth add {}\r\n",
        "NTRIPCONFIG NCOM1 CLIENT V1 caster:2101 M me {} ALL",
        "NTRIPCONFIG NCOM1 CLIENT V1 caster:2101 M me {}",
        "NTRIPCONFIG NCOM1 CLIENT V1 caster:2101 M {} ALL",
        "NTRIPCONFIG NCOM1 CLIENT V1 caster:2101 M me {0} {0} ALL",
        "NTRIPCONFIG NCOM1 CLIENT V1 me:{}@caster:2101 M",
        "NTRIPCONFIG NCOM1 CLIENT caster M me {} ALL",
        "NTRIPCONFIG caster:2101 M me {}",
        "NTRIPCONFG NCOM1 CLIENT V1 caster:2101 M me {} ALL",
        "ntripconfig,ncom1,client,v1,caster:2101,M,me,{},all",
        'NTRIPCONFIG NCOM1 CLIENT V1 caster:2101 M me "{0} {0}"',
        "<ERROR:bad NTRIPCONFIG NCOM1 CLIENT V1 caster:2101 M me {} ALL at field 3",
        "<OK\r\nNCOM1 CLIENT v1 10.0.0.1:8888 M me {} IN:RTCM OUT:RTCM\r\nNCOM2 DISABLED v1",
    ],
)
def test_secrets_are_hidden(text):
    hidden = c.redact(text.format(SECRET))
    assert "hunter" not in hidden
    assert "***" in hidden
    assert c.redact(hidden) == hidden


def test_redaction_keeps_the_rest():
    line = "NCOM1 CLIENT v1 10.0.0.1:8888 M me {} IN:RTCM OUT:RTCM\r\n"
    line += "NCOM2 DISABLED v1 IN:NONE OUT:NONE\r\nAuthStr:  {};\r\nAuthMode: C1-8D;"
    assert c.redact(line.format(SECRET, SECRET)) == line.format("***", "***")
    for text in (
        "LOG NTRIPCONFIG ONCE",
        "LOG AUTHORIZATION ONCE",
        "AUTH REMOVE",
        "<ERROR:auth failed",
    ):
        assert c.redact(text) == text


def test_a_command_and_its_errors_do_not_show_secrets():
    for command in (c.auth_add(SECRET), c.ntrip_config("NCOM1", "caster:2101", "M", "me", SECRET)):
        assert SECRET in command.text
        assert SECRET not in f"{command} {command!r} {[command]}"
    for text in ("AUTH {}", "AUTHADD{}", "NTRIPCONFIG NCOM1 CLIENT {}", "AUTH ADD {} x"):
        with pytest.raises(c.CommandError) as caught:
            c.parse(text.format(SECRET))
        assert SECRET.upper() not in str(caught.value).upper()


def test_com4_is_guarded_like_any_other_port():
    assert c.danger("SERIALCONFIG COM4 9600", "[COM4]") == "it changes COM4, the port in use"
    assert c.danger("SERIALCONFIG COM4 9600", "COM1") is None
    assert c.danger("SERIALCONFIG COM1 9600", "COM4") is None
    assert c.danger("UNLOGALL COM4", "COM4") is None
