"""Several parts as one drive, and a stretch of it."""

import csv
import gzip

import pytest
from support.field import assert_one_line, decoded
from support.mapping import SIM_START
from support.process import bynav

from bynav_driver import protocol as p
from bynav_driver import trajectory
from bynav_driver.errors import BynavError
from bynav_driver.pipeline.drives import drive_of
from bynav_driver.recording.files import read_recording
from bynav_driver.sim import SimOptions, SimReceiver

LOGS = "LOG INSPVAXB ONTIME 0.04", "LOG BESTPOSB ONTIME 1"  # it starts at 10:05:58 UTC


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Three parts of 100 s. The USER offset changes in the second, at 130 s."""
    folder, sim = tmp_path_factory.mktemp("parts"), SimReceiver(SimOptions(start_time=SIM_START))
    sim.obey(*LOGS)
    for name in ("d.bin", "d.001.bin", "d.002.bin"):
        data = sim.obey("LOG VERSION", "LOG INSCONFIGA ONCE") + sim.advance(30)
        if name == "d.001.bin":
            data += sim.obey("SETINSTRANSLATION USER 0 2 0", "LOG INSCONFIGA ONCE")
        (folder / name).write_bytes(data + sim.advance(70))
    (folder / "d.html").write_text("a report")
    return folder


def export(tmp_path, *arguments):
    out = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
    result = bynav("export", *arguments, out, "-p", "frames.base:=bynav_imu")
    assert result.returncode == 0, result.stderr
    return list(csv.reader(out.open()))[1:]


def test_a_stretch_has_the_rows_of_the_whole_drive(folder, tmp_path):
    whole = export(tmp_path, folder)
    assert len(whole) == 300 * 25
    assert export(tmp_path, *sorted(folder.glob("*.bin"))) == whole
    rows = export(tmp_path, folder, "--from", "10:09", "--to", "10:09:28")
    assert (rows[0][1][11:22], rows[-1][1][11:22]) == ("10:09:00.00", "10:09:28.00")
    # The first row has no earlier one to take its turn rate from.
    assert [each[:20] for each in rows[1:]] == [each[:20] for each in whole[182 * 25 : 210 * 25]]


@pytest.mark.parametrize(
    "tool", ["doctor", "decode", "calibrate", "report", "bag", "record", "monitor"]
)
def test_every_tool_takes_a_folder_and_a_stretch(folder, tmp_path, tool):
    rest = {"report": ["-o", tmp_path / "o"], "monitor": ["--rate", 0]}.get(tool, [])
    rest += [tmp_path / "o"] * (tool in ("bag", "record"))
    result = bynav(tool, folder, *rest, "--from", 198, "--to", 202)
    assert result.returncode == 0, result.stdout + result.stderr
    if tool == "record":
        records, stats = decoded((tmp_path / "o").read_bytes())
        assert [type(each) for each in records[:2]] == [p.Version, p.InsConfig]
        assert (sum(type(each) is p.InsPvaX for each in records), stats.skipped_bytes) in (
            (100, 0),
            (101, 0),
        )


def test_a_late_stretch_reads_little_of_what_lies_before(folder, monkeypatch):
    sizes, feed = [], p.Decoder.feed_frames
    drive = drive_of([str(folder)], "280", "281")
    monkeypatch.setattr(
        p.Decoder, "feed_frames", lambda self, data: sizes.append(len(data)) or feed(self, data)
    )
    assert sum(
        type(each) is p.InsPvaX for each in p.Decoder().feed(b"".join(read_recording(drive)))
    ) in (25, 26)
    assert sum(sizes) < sum(part.stat().st_size for part in folder.glob("d.*")) / 2


def test_a_compressed_part_and_positions_alone_work_too(tmp_path):
    sim = SimReceiver(SimOptions(start_time=SIM_START, model="C1"))
    sim.obey("LOG GPGGA ONTIME 1", "LOG GPRMC ONTIME 1")
    (path := tmp_path / "d.gz").write_bytes(gzip.compress(sim.advance(60)))
    whole, part = (
        trajectory.load(path),
        trajectory.load(drive_of([str(path)], "2026-09-27 10:06:30", None)),
    )
    assert (part.origin, len(part)) == (whole.origin, 29)
    assert (part.position == whole.position[-29:]).all()


@pytest.mark.parametrize(
    ("start", "end", "words"),
    [
        ("9:00", "9:01", "begins at 2026-09-27 10:05:5"),
        ("20", "10", "after"),
        ("noon", None, "UTC"),
    ],
)
def test_a_wrong_time_is_explained(folder, start, end, words):
    with pytest.raises(BynavError, match=words):
        drive_of([str(folder)], start, end)


def test_a_folder_of_two_recordings_is_not_guessed_at(tmp_path):
    for name in ("a.001.bin", "b.001.bin"):
        (tmp_path / name).touch()
    assert_one_line(bynav("doctor", tmp_path), "holds a.bin, b.bin")
