"""Other drivers' rosbags as recordings."""

import gzip
import io
import shutil
import sqlite3
from contextlib import closing

import pytest
from support.containers import RAW, SENTENCE, STRING, frames_of, write_bag
from support.mapping import INS_LOGS, SIM_START, simulate

from bynav_driver.errors import BynavError
from bynav_driver.recording.files import read_recording, read_stream, recording_size
from bynav_driver.recording.losses import Losses
from bynav_driver.sim import SimOptions

_LOGS = [*INS_LOGS, "GPGGA ONTIME 0.2"]
_OUTPUT = frames_of(simulate(SimOptions(start_time=SIM_START), 1, _LOGS)[1])
FRAMES = [frame for frame in _OUTPUT if frame[:1] in b"\xaa$"]
DATA = b"".join(FRAMES)
SENTENCES = [frame for frame in FRAMES if frame.startswith(b"$")]
TOPICS = {"/chatter": (STRING, [b"hello"]), "/bynav/oemraw": (RAW, FRAMES)}


def read(path):
    losses = Losses()
    return b"".join(read_recording(path, None, losses)), str(losses)


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        *(("mcap", each) for each in (None, "STORAGE", "FILE", "MESSAGE")),
        *(("sqlite3", each) for each in (None, "FILE", "MESSAGE")),
        *(("ros1", each) for each in (None, "BZ2", "LZ4")),
    ],
)
def test_each_storage_and_compression(tmp_path, storage, compression):
    bag, progress = write_bag(tmp_path / "drive", TOPICS, storage, compression), []
    assert read(bag) == (DATA, "")
    list(read_recording(bag, progress.append))
    assert progress[-1] == recording_size(bag)


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_a_lone_file_under_any_name_gzipped_or_piped(tmp_path, storage):
    file = next(write_bag(tmp_path / "drive", TOPICS, storage).glob("drive*"))
    odd = shutil.copy(file, tmp_path / f"run #1 at 100%{file.suffix}")
    (tmp_path / "packed").write_bytes(gzip.compress(file.read_bytes()))
    assert read(file) == read(odd) == read(tmp_path / "packed") == (DATA, "")
    assert b"".join(read_stream(io.BytesIO(file.read_bytes()))) == DATA


@pytest.mark.parametrize("storage", ["mcap", "ros1"])
@pytest.mark.parametrize("kind", [SENTENCE, RAW, "bynav_msgs/msg/BynavRawMsg"])
def test_sentences_get_one_line_end(tmp_path, storage, kind):
    messages = [SENTENCES[0], *(each.rstrip() for each in SENTENCES[1:])]
    bag = write_bag(tmp_path / "drive", {"/nmea": (kind, messages)}, storage)
    assert read(bag) == (b"".join(SENTENCES), "")


def test_a_bag_without_definitions_and_with_a_wrong_message(tmp_path):
    bag = write_bag(tmp_path / "drive", TOPICS, "sqlite3")
    with closing(sqlite3.connect(next(bag.glob("*.db3")))) as database, database:
        database.execute("DELETE FROM message_definitions")
        database.execute("UPDATE messages SET data = substr(data, 1, 40) WHERE id = 2")
    data, losses = read(bag)
    assert data == b"".join(FRAMES[1:])
    assert losses == "1 messages on /bynav/oemraw lack their type's usual layout"


def test_several_topics_are_listed_and_one_can_be_chosen(tmp_path):
    topics = {**TOPICS, "/nmea": (SENTENCE, SENTENCES), "/unused": (RAW, [])}
    bag = write_bag(tmp_path / "drive", topics)
    with pytest.raises(BynavError, match=r"2 topics.*/bynav/oemraw.*/nmea.*\?topic=/bynav/oemraw"):
        read(bag)
    assert read(f"{bag}?topic=/bynav/oemraw") == (DATA, "")
    assert read(f"{bag}?topic=nmea") == (b"".join(SENTENCES), "")
    for choice, words in {
        "topic=/fix": "has no topic '/fix'. It holds /bynav/oemraw",
        "topic=/chatter": "std_msgs/String, 1 messages. has no novatel",
        "flow=1": "is not a packet capture",
    }.items():
        with pytest.raises(BynavError, match=words):
            read(f"{bag}?{choice}")


def test_with_no_such_topic_it_says_what_the_bag_holds(tmp_path):
    bag = write_bag(tmp_path / "drive", {**TOPICS, "/bynav/oemraw": (RAW, [])}, "sqlite3")
    with pytest.raises(BynavError, match=r"holds /bynav/oemraw \(\S+ 0 messages\); /chatter"):
        read(bag)


def test_a_recorder_that_was_cut_off_costs_only_its_last_file(tmp_path):
    (tmp_path / "drive").mkdir()
    for number, frames in ((9, FRAMES[:50]), (10, FRAMES[50:]), (11, FRAMES)):
        part = write_bag(tmp_path / f"part{number}", {"/raw": (RAW, frames)})
        file = next(part.glob("*.mcap")).rename(tmp_path / "drive" / f"drive_{number}.mcap")
    file.write_bytes(file.read_bytes()[:-500])
    data, losses = read(tmp_path / "drive")
    assert data == DATA
    assert "drive_11.mcap cannot be read" in losses
    with pytest.raises(BynavError, match="mcap recover"):
        read(file)


@pytest.mark.parametrize("storage", ["mcap", "sqlite3", "ros1"])
def test_half_a_file_is_refused_in_one_line(tmp_path, storage):
    bag = write_bag(tmp_path / "drive", TOPICS, storage)
    file = next(bag.glob("drive*")) if bag.is_dir() else bag
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    with pytest.raises(BynavError, match=r"^[^\n]*drive cannot be read as a rosbag[^\n]*$"):
        read(bag)
