"""A recording is the receiver's bytes, exactly."""

import resource
import subprocess
import sys

import pytest
from support.link import Log, simulated_frames
from support.process import environment, wait_until

from bynav_driver import protocol as p
from bynav_driver.errors import BynavError
from bynav_driver.recording.recorder import MAX_BACKLOG, Recorder

STREAM = b"".join(simulated_frames("INSPVAXB ONTIME 0.008", "GPGGA ONTIME 0.1", seconds=2))


def record(recorder, stream, piece=701):
    decoder = p.Decoder()
    for start in range(0, len(stream), piece):
        decoder.feed(stream[start : start + piece])
        recorder.write(stream[start : start + piece], decoder.pending)


def test_the_bytes_are_exact_garbage_included_and_reach_the_disk_unasked(peer, connect, tmp_path):
    far, path = peer(), tmp_path / "new" / "run.bin"
    connect(far.source, {"configure": False, "link.timeout": 0.0, "record.path": str(path)})
    stream = bytes(range(256)) + STREAM + STREAM[:50]
    far.send(stream)
    assert wait_until(lambda: path.read_bytes() == stream)


def test_each_file_begins_with_the_identity_and_holds_no_licence_code(simulate, connect, tmp_path):
    parameters = {"record.path": str(tmp_path / "run.bin"), "record.max_megabytes": 0.01}
    rig = connect(simulate().source, parameters | {"link.command_timeout": 10.0})
    paths = rig.receiver.recorder.paths
    wait_until(lambda: len(paths) >= 4)
    rig.receiver.stop()
    recorded = []
    for number, path in enumerate(paths):
        records = p.Decoder().feed(path.read_bytes())
        # The first file cannot wait long for a slow answer, which then comes in its own place.
        opening = records[:2] if number else records
        assert {p.Version, p.InsConfig} <= set(map(type, opening))
        assert b"5EC2E7C0DE" not in path.read_bytes()
        recorded += (each for each in records if type(each) is p.InsPvaX)
    assert recorded == rig.records(p.InsPvaX)


def test_the_noise_of_wrong_baud_rates_is_not_recorded(simulate, connect, tmp_path):
    server = simulate("pty", baud=921600, saved_commands=("LOG BESTPOSB ONTIME 0.1",))
    rig = connect(server.path, {"record.path": str(tmp_path / "run.bin")})
    rig.wait_for_fresh(p.InsPvaX)
    rig.receiver.stop()
    decoder = p.Decoder()
    assert p.InsPvaX in map(type, decoder.feed((tmp_path / "run.bin").read_bytes()))
    assert decoder.stats.skipped_bytes < 210 < rig.receiver.traffic.stats.skipped_bytes


def test_rotation_cuts_between_frames_and_loses_nothing(tmp_path):
    recorder, identity = Recorder(tmp_path / "run.bin", 5000, Log()), b"<OK\r\n"
    recorder.identify(identity)
    record(recorder, STREAM)
    recorder.close()
    files = [path.read_bytes() for path in recorder.paths]
    assert [path.name for path in recorder.paths[:3]] == ["run.bin", "run.001.bin", "run.002.bin"]
    assert all(file.startswith(identity) and len(file) < 5701 for file in files)
    assert b"".join(file[len(identity) :] for file in files) == STREAM
    for file in files:
        decoder = p.Decoder()
        decoder.feed(file)
        assert (decoder.pending, decoder.stats.skipped_bytes) == (0, 0)


def test_no_file_is_ever_overwritten(tmp_path):
    old = [tmp_path / "run.bin", tmp_path / "run.002.bin"]
    for path in old:
        path.write_bytes(b"precious")
    recorder = Recorder(old[0], 5000, Log())
    record(recorder, STREAM)
    recorder.close()
    assert [path.read_bytes() for path in old] == [b"precious"] * 2
    assert b"".join(path.read_bytes() for path in recorder.paths) == STREAM


def test_an_empty_recording_leaves_no_file(tmp_path):
    Recorder(tmp_path / "run.bin", 0, Log()).close()
    assert not list(tmp_path.iterdir())


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(BynavError, match="cannot record to"):
        Recorder(tmp_path / "file" / "run.bin", 0, Log())


def test_where_no_new_file_can_be_made_the_old_one_grows(tmp_path):
    log = Log()
    recorder = Recorder(tmp_path / "here" / "run.bin", 5000, log)
    (tmp_path / "here").rename(tmp_path / "moved")
    record(recorder, STREAM)
    recorder.close()
    assert (tmp_path / "moved" / "run.bin").read_bytes() == STREAM
    assert len(log.warnings) == 1


def test_a_backlog_past_the_limit_is_dropped_and_counted(tmp_path):
    recorder = Recorder(tmp_path / "run.bin", 0, Log())
    block = bytes(MAX_BACKLOG + 1)
    for _ in range(3):
        recorder.write(block, 0)
    recorder.close()
    assert recorder.lost
    wait_until(lambda: recorder.written + recorder.lost == 3 * len(block), 120)


def test_a_full_disk_is_told_once_stops_no_data_and_is_written_again(simulate, tmp_path):
    """In a child, with a limit on the size of files for a disk."""
    most = resource.getrlimit(resource.RLIMIT_FSIZE)[1]
    program = f"""
import resource
from support.link import Rig
rig = Rig({simulate().source!r}, {{"record.path": {str(tmp_path / "run.bin")!r}}})
resource.setrlimit(resource.RLIMIT_FSIZE, (5000, {most}))
rig.receiver.start()
rig.log.wait_for("cannot record")
rig.wait_for_fresh(count=125)
resource.setrlimit(resource.RLIMIT_FSIZE, ({most}, {most}))
rig.log.wait_for("bytes were lost")
rig.receiver.stop()
"""
    tests = __file__.rpartition("/recording/")[0]
    command = [sys.executable, "-B", "-c", program]
    said = subprocess.check_output(command, env=environment(), cwd=tests, text=True)
    assert said.count("cannot record") == 1
    assert (tmp_path / "run.bin").stat().st_size > 5000
