"""`bynav config`, run as a user runs it."""

import yaml
from support.field import PATIENT, assert_one_line, simulator
from support.link import free_port
from support.process import ROOT, bynav, environment

FLEET = (
    "ECUTOFF 12",
    "SETINSROTATION RBV 0 0 90 1 1 1",
    "SETINSTRANSLATION ANT1 0.25 -0.5 1.5 0.02 0.02 0.02 VEHICLE",
    "SERIALCONFIG COM2 460800",
    "NTRIPCONFIG NCOM1 CLIENT V2 caster.invalid:2101 MOUNT me hunter2 ALL",
    "LOG COM2 GPRMC ONTIME 1",
)


def changes(server):
    """What it was sent besides queries."""
    asking = ("ONCE", "VERSION", "COMCONFIG", "PJKPARA", "RTCMV3")
    return [each for each in server.receiver.commands if " " in each and not each.endswith(asking)]


def file_with(path, *settings, logs=None):
    path.write_text(yaml.safe_dump({"format": 1, "settings": settings, "logs": logs or {}}))
    return path


def test_one_receiver_is_brought_to_the_state_of_another(tmp_path):
    path = tmp_path / "fleet.yaml"
    with simulator(*FLEET, "IPCONFIG ETHA STATIC 10.0.0.7 255.0.0.0 10.0.0.1") as model:
        dumped = bynav("config", "dump", model.source, path, *PATIENT)
    assert (dumped.returncode, dumped.stderr, changes(model)) == (0, "", [])
    text = path.read_text()
    assert "hunter2" not in text
    assert "5EC2E7C0DE" not in text
    assert yaml.safe_load(text)["logs"]["COM2"] == ["GPRMC ONTIME 1"]

    with simulator("LOG COM3 GPGGA ONTIME 1") as other:
        variables = environment(BYNAV_NTRIP_PASSWORD="hunter2")
        applied = bynav("config", "apply", other.source, path, "--save", *PATIENT, env=variables)
        assert applied.returncode == 0, applied.stdout + applied.stderr
        # The simulator gives an NTRIP client's port another mode.
        extra = {"UNLOG COM3 GPGGA", "INTERFACEMODE NCOM1 RTCM RTCM"}
        assert set(changes(other)) == {*FLEET, *extra}
        assert set(FLEET) <= set(other.receiver.configuration(saved=True))
        assert "ECUTOFF 12  (takes effect after a save and a reboot)" in applied.stdout
        assert "SERIALCONFIG COM2 460800  (verified)" in applied.stdout
        assert "hunter2" not in applied.stdout
        other.reboot(0.0)
        same = bynav("config", "diff", path, other.source, *PATIENT)
    assert (same.returncode, same.stdout) == (0, "")


def test_it_neither_saves_nor_cuts_its_link_nor_touches_the_address_unasked(tmp_path):
    settings = ("SERIALCONFIG COM1 460800", "IPCONFIG ETHA DHCP", "RTKTYPE BASE", "RAWIMUOUT ON")
    path = file_with(tmp_path / "a.yaml", *settings)
    with simulator("LOG COM2 GPRMC ONTIME 1", link="pty") as server:
        saved = server.receiver.configuration(saved=True)
        careful = bynav("config", "apply", path, server.source, *PATIENT)
        assert_one_line(careful, "1 held back")
        assert set(changes(server)) == {"RTKTYPE BASE", "RAWIMUOUT ON"}
        assert server.receiver.configuration(saved=True) == saved
        assert (
            "RAWIMUOUT ON  (the receiver cannot show it, so it is not verified)" in careful.stdout
        )
        assert "Not saved" in careful.stdout
        options = ("--allow-dangerous-commands", "--save", *PATIENT)
        bold = bynav("config", "apply", server.source, path, *options)
    assert bold.returncode == 0, bold.stdout + bold.stderr
    assert "SERIALCONFIG COM1 460800" in server.receiver.configuration(saved=True)
    assert "IPCONFIG ETHA DHCP" not in changes(server)


def test_a_refused_or_ignored_command_fails_and_nothing_is_saved(tmp_path):
    path = file_with(tmp_path / "a.yaml", "SERIALCONFIG COM2 9600", "RTKTYPE BASE")
    with simulator(ignore_serial_config=True) as server:
        server.refuse("RTKTYPE BASE")
        result = bynav("config", "apply", server.source, path, "--save", *PATIENT)
    assert_one_line(result, "2 failed")
    assert "it reads back as SERIALCONFIG COM2 115200" in result.stdout
    assert "SAVECONFIG" not in server.receiver.commands


def test_a_dry_run_changes_nothing(tmp_path):
    path = file_with(tmp_path / "a.yaml", "RTKTYPE BASE", "ECUTOFF 5")
    with simulator(model="C1") as server:
        result = bynav("config", "apply", server.source, path, "-n", "--save", *PATIENT)
    assert result.stdout.splitlines()[:-1] == ["would send  RTKTYPE BASE"]
    assert changes(server) == []
    assert "SAVECONFIG" not in server.receiver.commands


def test_diff_exits_as_diff_does(tmp_path):
    old = file_with(tmp_path / "old", "ECUTOFF 5", "RTKTYPE ROVER", logs={"COM1": ["GPGGA ONNEW"]})
    new = file_with(tmp_path / "new", "rtktype rover", "ECUTOFF 10")
    result = bynav("config", "diff", old, new)
    assert result.returncode == 1
    assert result.stdout.splitlines()[2:] == [
        "- ECUTOFF 5",
        "+ ECUTOFF 10",
        "- LOG COM1 GPGGA ONNEW",
    ]
    trouble = bynav("config", "diff", old, tmp_path / "missing.yaml")
    assert trouble.returncode == 2
    assert_one_line(trouble, "missing.yaml")


def test_the_manuals_answers_are_read():
    result = bynav("config", "dump", ROOT / "test/protocol/answers.txt")
    assert {
        "CCOMCONFIG CCOM1 NODE1 J1939 126720 7 FE",
        "ICOMCONFIG ICOM2 UDP 192.168.8.2:2222",
        "INTERFACEMODE COM1 RTCM RTCM",
        "NTRIPCONFIG NCOM1 CLIENT V1 192.168.1.88:8888 NTRIP BYNAV *** ALL",
        "SET OBSFREQ 5",
        "SET PJKPARA 6378137 298.257222101 0 114 0 500000 1 EHT",
        "SETINSTRANSLATION ANT1 0.1 -0.38 0.16 0.05 0.05 0.05 VEHICLE",
        "SETINSTRANSLATION USER 0 0 0",
    } <= set(yaml.safe_load(result.stdout)["settings"])
    assert "3745523D" not in result.stdout


def test_a_real_receivers_answers_are_read(captures):
    found = yaml.safe_load(bynav("config", "dump", captures / "bynav_replies.txt").stdout)
    assert "SERIALCONFIG COM1 115200" in found["settings"]
    assert found["logs"]["COM2"] == ["GPZDA ONTIME 1", "LOGLIST ONTIME 5", "TIME ONTIME 1"]


def test_mistakes_get_one_line_before_anything_is_sent(tmp_path):
    path = file_with(tmp_path / "a.yaml", "RTKTYPE BASE", "ECUTOFF")
    with simulator() as server:
        assert_one_line(bynav("config", "apply", server.source, path), "line 5: ECUTOFF")
        assert_one_line(bynav("config", "dump", server.source, path), "exists already")
    assert server.receiver.commands == []
    assert_one_line(bynav("config", "dump", f"tcp://127.0.0.1:{free_port()}"), "refused")


def test_a_newer_receivers_settings_are_kept_and_applied(tmp_path):
    settings = {
        "SET OBSFREQ 5",
        "SERIALCONFIG COM4 460800",
        "SETINSPROFILE FIXEDWING_BASIC",
        "SETINSTRANSLATION NHC 0 -1.5 -0.25 0.05 0.05 0.05 VEHICLE",
        "SETINSTRANSLATION DMI3 -0.75 -1.5 -0.25 0.05 0.05 0.05 IMUBODY",
        "ICOMCONFIG ICOM2 TCP peer.invalid:2000:3000",
        "FREQUENCYOUT ENABLE 10 1000 NEGATIVE 0",
    }
    path = tmp_path / "fleet.yaml"
    with simulator(*settings, "UNLOGALL COM4", model="M21") as model:
        assert bynav("config", "dump", model.source, path, *PATIENT).stderr == ""
    with simulator(model="M21") as other:
        applied = bynav("config", "apply", other.source, path, *PATIENT)
        assert set(changes(other)) == {*settings, "UNLOG COM4 BESTPOSA"}
        assert applied.stdout.count("(verified)") == len(settings) + 1
        assert "Nothing differs." in bynav("config", "apply", other.source, path, *PATIENT).stdout


def test_an_m20_is_not_told_to_save_what_it_keeps_by_itself(tmp_path):
    path = file_with(tmp_path / "a.yaml", "SET OBSFREQ 10", "RTKTYPE BASE")
    with simulator(model="M20") as server:
        result = bynav("config", "apply", server.source, path, *PATIENT)
    assert result.stdout.splitlines() == [
        "sent        RTKTYPE BASE  (verified)",
        "sent        SET OBSFREQ 10  (verified)",
    ]


def test_what_could_not_be_read_is_never_said_to_be_the_same(tmp_path):
    path = tmp_path / "fleet.yaml"
    with simulator("RTKTYPE BASE", "FIX BASE 60 3", model="M20") as server:
        dumped = bynav("config", "dump", server.source, path, *PATIENT)
        assert "did not show: SET OBSFREQ, FIX" in dumped.stderr
        unread = bynav("config", "apply", server.source, path, *PATIENT)
        server.refuse("LOGLIST")
        quiet = file_with(tmp_path / "quiet.yaml", logs={"COM2": []})
        unlisted = bynav("config", "apply", server.source, quiet, *PATIENT)
    for result, name in ((unread, "SET OBSFREQ"), (unread, "FIX"), (unlisted, "LOGLIST")):
        assert f"unknown     {name}" in result.stdout
        assert "Nothing differs" not in result.stdout


def test_real_lines_are_applied_in_order_and_a_signal_that_is_off_survives_a_dump(tmp_path):
    lines = "INTERFACEMODE COM2 AUTO AUTO ON", "FIX BASE 60 3", "RTKTYPE BASE"
    path = file_with(tmp_path / "a.yaml", *lines, "WORKFREQS NONE GLONASS")
    with simulator(model="M20", boot_time=0) as server:
        full = tmp_path / "full.yaml"
        bynav("config", "dump", server.source, full, *PATIENT)
        assert bynav("config", "apply", server.source, path, "--save", *PATIENT).returncode == 0
        assert changes(server) == [lines[2], lines[1], "WORKFREQS NONE GLONASS", lines[0]]
        server.obey("REBOOT")
        assert "- WORKFREQS NONE GLONASS" in bynav("config", "dump", server.source, *PATIENT).stdout
        bynav("config", "apply", server.source, full, "--save", *PATIENT)
        server.obey("REBOOT")
        assert "NONE GLONASS" not in bynav("config", "dump", server.source, *PATIENT).stdout


def test_an_unknown_line_is_the_receivers_to_refuse_and_a_dangerous_one_is_held(tmp_path):
    path = file_with(tmp_path / "a.yaml", "ASSIGNALL GPS IDLE", "ASSIGNALL SBAS IDLE", "COM COM1 1")
    with simulator(link="pty") as server:
        result = bynav("config", "apply", server.source, path, *PATIENT)
    assert changes(server) == ["ASSIGNALL GPS IDLE", "ASSIGNALL SBAS IDLE"]
    assert "line 4: unknown command ASSIGNALL" in result.stderr
    assert "2 failed, 1 held back" in result.stderr


def test_diff_names_what_it_could_not_compare(tmp_path):
    with simulator("HEADINGOFFSET 90") as one, simulator() as other:
        result = bynav("config", "diff", one.source, other.source, *PATIENT)
    assert (result.returncode, result.stdout) == (0, "")
    for name in ("HEADINGOFFSET", "PPSCONTROL", "SETALIGNMENTVEL"):
        assert name in result.stderr.partition("Not compared: ")[2]
