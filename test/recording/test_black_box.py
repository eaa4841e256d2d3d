"""record.keep_megabytes: the disk never fills, and nothing of another's is deleted."""

import errno
import os

import pytest
from support.link import Log, simulated_frames
from support.process import wait_until

from bynav_driver import protocol as p
from bynav_driver.recording.recorder import Recorder

FRAMES = simulated_frames("INSPVAXB ONTIME 0.008", seconds=8)
KEEP = 40_000


def boot(folder, frames=FRAMES, keep=KEEP, log=None):
    recorder = Recorder(folder / "drive.bin", 10**9, log or Log(), keep)
    for frame in frames:
        recorder.write(frame, 0)
    recorder.close()
    return recorder


def parts(folder):
    return sorted(folder.glob("drive.0*.bin"))


def test_the_newest_is_kept_across_restarts_and_no_name_comes_twice(tmp_path):
    seen = []
    for _ in range(3):
        boot(tmp_path)
        assert 0.8 * KEEP < sum(each.stat().st_size for each in parts(tmp_path)) <= KEEP
        assert b"".join(FRAMES).endswith(b"".join(each.read_bytes() for each in parts(tmp_path)))
        assert all(p.Decoder().feed(each.read_bytes()[:158]) for each in parts(tmp_path))
        seen += parts(tmp_path)
    for each in parts(tmp_path):  # the user moves them all away
        each.unlink()
    boot(tmp_path, FRAMES[:3])
    seen += parts(tmp_path)
    assert seen == sorted(set(seen))


def test_no_file_of_anothers_is_deleted(tmp_path):
    others = [tmp_path / name for name in ("drive.bin", "drive.00000002.bin", "drive.001.bin")]
    for each in others:
        each.write_bytes(b"x" * KEEP)
    boot(tmp_path, FRAMES[:100])
    others.append(tmp_path / "drive.00000003.bin")
    others[-1].write_bytes(b"the user's, under a name that was ours")
    boot(tmp_path)
    assert all(each.exists() for each in others)


def test_a_part_that_a_power_cut_left_open_is_deleted_in_its_turn(tmp_path):
    recorder = Recorder(tmp_path / "drive.bin", 0, Log(), KEEP)
    recorder.write(FRAMES[0], 0)
    wait_until(lambda: recorder.written)
    ledger = (tmp_path / ".drive.bin.parts").read_bytes()
    recorder.close()
    (tmp_path / ".drive.bin.parts").write_bytes(ledger)
    boot(tmp_path)
    assert not recorder.paths[0].exists()


def test_a_damaged_ledger_costs_no_recording(tmp_path):
    boot(tmp_path)
    before = parts(tmp_path)
    (tmp_path / ".drive.bin.parts").write_bytes(b"\0\0")
    boot(tmp_path, log=(log := Log()))
    assert log.containing("is damaged")
    assert parts(tmp_path)[: len(before)] == before


@pytest.mark.parametrize("keep", [0, 10 * KEEP])
def test_a_small_disk_loses_the_oldest_only_where_deleting_is_allowed(tmp_path, monkeypatch, keep):
    def write(descriptor, data, real=os.write):
        if sum(each.stat().st_size for each in tmp_path.glob("*.bin")) + len(data) > 3 * KEEP:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(descriptor, data)

    monkeypatch.setattr(os, "write", write)
    assert bool(boot(tmp_path, keep=keep).lost) == (not keep)
