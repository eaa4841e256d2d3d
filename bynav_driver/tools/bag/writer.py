"""Writes a recording as a rosbag2, through the node's own mapping."""

import logging
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

from bynav_driver.errors import BynavError
from bynav_driver.health.installation import recognised_words
from bynav_driver.link.source import Source
from bynav_driver.nav.sources.table import HEADING
from bynav_driver.nav.values import Reason
from bynav_driver.pipeline.offline import OfflineRun, with_gnss_stamps
from bynav_driver.settings import Settings
from bynav_driver.tools.bag.selection import TopicSelection, full_topic_name
from bynav_driver.tools.bag.storage import BagTopic, Storage, StorageError, stored
from bynav_driver.tools.bag.types import OfflineSink, full_name
from bynav_driver.topics.catalogue import TopicSpec
from bynav_driver.topics.topic import NOWHERE, Outlet, always
from bynav_driver.topics.writer import TopicWriter

_LOGGED = (Reason.NO_PATH_TO_BASE, Reason.ORIGIN_UNSURE, Reason.OUTSIDE_UTM)  # as problems


class _BagSink(OfflineSink):
    """Writes the chosen topics to a bag. The others are not even computed."""

    def __init__(
        self, bag: Storage, namespace: str, packages: Iterable[Path], topics: TopicSelection
    ) -> None:
        super().__init__(packages)
        self.clock: Callable[[], int] = int  # gives the time of recording
        self.bag = bag
        self.topics = topics
        self._namespace = namespace

    def outlet(self, spec: TopicSpec) -> Outlet:
        if spec.name not in self.topics:
            return NOWHERE
        index, append = None, self.bag.messages.append

        def send(data: bytes) -> None:
            nonlocal index
            if index is None:  # added with its first message, so that the bag lists no empty topics
                index = self._add_topic(spec)
            append((index, self.clock(), data))

        return Outlet(always, send)

    def has(self, name: str) -> bool:
        """Whether the topic has had a message."""
        topic = full_topic_name(name, self._namespace)
        return any(each.name == topic for each in self.bag.topics)

    def _add_topic(self, spec: TopicSpec) -> int:
        name, kind = full_topic_name(spec.name, self._namespace), full_name(spec.type)
        definition, _ = self.store.generate_msgdef(kind, ros_version=2)
        topic = BagTopic(name, kind, definition, self.store.hash_rihs01(kind), spec.latched)
        self.bag.topics.append(topic)
        return len(self.bag.topics) - 1


def write_bag(
    source: Source,
    out: Path,
    settings: Settings,
    log: logging.Logger,
    *,
    storage: str,
    namespace: str,
    topics: TopicSelection,
    compress: bool = False,
    packages: Iterable[Path] = (),
    progress: Callable[[int], None] | None = None,
) -> dict[str, int]:
    """Gives the number of messages on each topic. `out` appears whole or not at all."""
    _refuse_existing(out)
    settings = with_gnss_stamps(settings, log)
    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(".partial", f".{out.name}.", out.parent) as scratch:
        partial = Path(scratch, out.name)
        try:
            with stored(partial, storage, compress=compress) as bag:
                sink = _BagSink(bag, namespace, packages, topics)
                _convert(source, settings, sink, log, progress)
        except StorageError as error:
            raise BynavError(f"cannot write {out}: {error}") from None
        if not bag.counts:
            what = "a topic" if topics.is_everything else "one of the chosen topics"
            raise BynavError(f"{source} holds no log that has {what}; `bynav decode` lists them")
        for pattern in topics.without_messages(sink.has):
            log.warning(f"the recording and the parameters give no message on {pattern}")
        _refuse_existing(out)
        partial.rename(out)
    return bag.counts


def _convert(
    source: Source,
    settings: Settings,
    sink: _BagSink,
    log: logging.Logger,
    progress: Callable[[int], None] | None,
) -> None:
    run = OfflineRun(source, settings, TopicWriter(settings, sink), log)
    sink.clock = run.pipeline.newest_stamp
    for _ in run.play(progress):
        sink.bag.flush()
    nav = run.pipeline.status()
    if nav.recognition and nav.imu.has_scales:
        log.warning(f"the IMU is {recognised_words(nav.imu)}")
    elif Reason.IMU_BEING_MEASURED in nav.imu_faults:
        log.warning(f"there is no imu/data_raw, as {Reason.IMU_BEING_MEASURED.value}")
    odom = nav.topics["odom"]
    could_give_poses = "odom" in sink.topics and (nav.frames.has_ins or nav.feeds[HEADING].log)
    if could_give_poses and odom.silence and odom.silence not in _LOGGED and not sink.has("odom"):
        log.warning(f"there is no odom, as {odom.silence.value}")


def _refuse_existing(out: Path) -> None:
    if out.exists() or out.is_symlink():
        raise BynavError(f"{out} exists already: remove it, or name another")
