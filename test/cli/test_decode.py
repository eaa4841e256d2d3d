"""`bynav decode`, run as a user runs it."""

import csv
import json
import select
import subprocess
import zlib

import pytest
from support.process import BYNAV, ROOT, bynav, environment

EXAMPLES = ROOT / "test/protocol/examples.asc"
ANSWERS = ROOT / "test/protocol/answers.txt"


def objects(result):
    assert result.returncode == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_every_log_is_a_line_and_the_counts_go_to_standard_error():
    result = bynav("decode", EXAMPLES)
    logs = {each["log"]: each for each in objects(result)}
    assert len(logs) == 39
    assert (logs["BESTPOS"]["position_type"], logs["BESTPOS"]["height"]) == ("SINGLE", 79.7665)
    assert "39 frames, 0 unknown, 0 checksum errors, 0 malformed, 0 bytes skipped" in result.stderr


def test_the_filter_takes_names_as_they_are_requested():
    result = bynav("decode", EXAMPLES, "-l", "bestposb,GPRMC", "--log", "INSPVA", "-l", "GGA")
    assert [each["log"] for each in objects(result)] == ["INSPVA", "RMC", "BESTPOS"]
    assert "GGA 0" in " ".join(result.stderr.split())


def test_csv_has_a_column_for_each_field():
    (row,) = csv.DictReader(bynav("decode", EXAMPLES, "--csv", "-l", "BESTPOS").stdout.splitlines())
    assert (row["header.week"], row["height"], row["gps_glonass_signals"]) == (
        "1975",
        "79.7665",
        "19",
    )


def test_answers_are_structured_and_their_secrets_hidden():
    result = bynav("decode", ANSWERS, "--all")
    logs = {each["log"]: each for each in objects(result)}
    assert (logs["AUTHORIZATION"]["max_ins_rate"], logs["AUTHORIZATION"]["code"]) == (125, "***")
    assert "s3#Cr" not in result.stdout


def test_replies_and_unknown_frames_are_counted_and_shown_on_request():
    stream = "<OK\n$GPXYZ,1*51\n$GPHDT,98.397404,T*39\n$GPHDT,98.397405,T*39\n"
    result = bynav("decode", "-", input=stream)
    assert [each["log"] for each in objects(result)] == ["HDT"]
    assert "1 unknown, 1 checksum errors, 0 malformed, 22 bytes skipped" in result.stderr
    everything = objects(bynav("decode", "-", "--all", input=stream))
    assert [each["log"] for each in everything] == ["REPLY", "UNKNOWN", "HDT"]


def test_a_pipe_is_answered_before_it_closes():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([*BYNAV, "decode", "-"], env=environment(), **pipes) as process:
        process.stdin.write(b"$GPHDT,98.397404,T*39\r\n")
        process.stdin.flush()
        assert select.select([process.stdout], [], [], 30)[0]
        assert json.loads(process.stdout.readline())["heading"] == 98.397404


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([ROOT / "LICENSE"], "holds no receiver data. It looks like plain text."),
        ([ROOT / "missing.bin"], "missing.bin"),
        ([EXAMPLES, "--csv"], "exactly one log"),
        ([EXAMPLES, "-l", "BESTPSO"], "Did you mean BESTPOS?"),
    ],
)
def test_a_mistake_gets_one_line(arguments, words):
    result = bynav("decode", *arguments)
    assert result.returncode != 0
    assert (result.stdout, len(result.stderr.splitlines())) == ("", 1)
    assert words in result.stderr


def inspvax(body):
    content = f"INSPVAXA,ICOM3,0,89.1,FINESTEERING,2436,272212.400,00000000,0181,70000;{body}"
    return f"#{content}*{zlib.crc32(content.encode(), 0xFFFFFFFF) ^ 0xFFFFFFFF:08x}\n"


def test_a_number_too_big_for_its_field_is_shown_as_it_came():
    line = inspvax("WAITING_AZIMUTH,NONE" + ",0.0" * 19 + ",100000000,272213")
    (values,) = objects(bynav("decode", "-", input=line))
    assert (values["time_since_update"], values["extended_status"]["value"]) == (272213, 2**32)
    table = bynav("decode", "-", "--csv", "-l", "INSPVAX", input=line).stdout
    (row,) = csv.DictReader(table.splitlines())
    assert (row["time_since_update"], row["header.software_version"]) == ("272213", "70000")


def test_a_malformed_log_is_not_blamed_on_its_checksum():
    result = bynav("decode", "-", input=inspvax("WAITING_AZIMUTH,NONE"))
    assert result.returncode != 0
    assert "none of it can be decoded: 1 malformed, 0 checksum errors." in result.stderr
