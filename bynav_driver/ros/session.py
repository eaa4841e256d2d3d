"""What lives from the node's configuring to its cleaning up: the link and the mapping.

A frame must not get two parents, so the node publishes only the static transforms that no other
node does. At the start it therefore listens to /tf_static for a moment, and for longer if the
parameters rely on a URDF. Messages are held meanwhile, so that none comes before its frame, and
then go out with their own stamps. If a URDF comes later still, the frames that it has are
withdrawn.

The moving transform is attached to the top of the static tree. /tf is not read, so the node cannot
know if another one moves the same frame.
"""

import logging
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from rclpy.node import Node

from bynav_driver.errors import BynavError
from bynav_driver.geo.geodesy import World
from bynav_driver.health.diagnostics import diagnostics
from bynav_driver.health.journal import Changes, Journal
from bynav_driver.health.rules import problems
from bynav_driver.link.notices import Notices
from bynav_driver.link.source import Source
from bynav_driver.link.threads import Event, Worker
from bynav_driver.nav.mounting.frames import Tree, Urdf
from bynav_driver.nav.pose.dead_reckoning import LocalState
from bynav_driver.nav.pose.readiness import PERIOD
from bynav_driver.pipeline import Pipeline
from bynav_driver.pipeline.status import take_status
from bynav_driver.protocol.lines import WireFrames
from bynav_driver.protocol.units import SECOND
from bynav_driver.receiver.receiver import Receiver
from bynav_driver.receiver.requests import Request
from bynav_driver.ros.publishers import Publishers
from bynav_driver.settings import Settings
from bynav_driver.topics.catalogue import CLOCK, DIAGNOSTICS
from bynav_driver.topics.cdr import in_range
from bynav_driver.topics.held import HeldSink
from bynav_driver.topics.topic import Topic
from bynav_driver.topics.writer import TopicWriter

if TYPE_CHECKING:
    from bynav_driver.pipeline.player import Player

_DIAGNOSTICS_PERIOD = 1.0  # s
_DISCOVERY = 0.4  # s in which to find another publisher of /tf_static, before any of ours is sent
_ROBOT_WAIT = 1.0  # s that such a publisher's transforms get to arrive
_URDF_PATIENCE = 8.0  # s, likewise, where the parameters show that there is one
_URDF_QUIET = 2.0  # s without a new frame after which a usable one counts as whole
_TF_HEAD_START = 0.1  # s for subscribers to take /tf_static before the messages that waited
_MATCHING = 0.3  # s that a subscriber gets to find the publisher that has found it
_PULSES = Request("MARK2TIMEB", "ONNEW", feeds="trigger_time and trigger_pose")


class Kept(NamedTuple):
    """What the last session left, so that the frames stay where they were."""

    world: World | None = None
    local: LocalState | None = None


class Publishing(Pipeline):
    """A pipeline that ends in the node's publishers."""

    def __init__(
        self,
        source: Source,
        settings: Settings,
        publishers: Publishers,
        log: logging.Logger,
        clock: Callable[[], int] | None,
        kept: Kept,
    ) -> None:
        self._held = HeldSink(publishers)
        writer = TopicWriter(settings, self._held)
        super().__init__(source, settings, writer, log, clock, awaits_robot=True, **kept._asdict())
        self.is_released = False
        self._topics = writer.topics
        self._publishers = publishers
        self._is_publishing = False

    def set_active(self, active: bool) -> None:
        with self.lock:
            self._publishers.recount()
            super().set_active(active)
            self._is_publishing = active
            if not active:
                self._held.discard()
                self._publishers.flush()

    def is_wanted(self, *names: str) -> bool:
        """Whether anyone subscribes to one of these topics."""
        with self.lock:
            self._publishers.recount()
        return any(self._topics[name].wanted() for name in names)

    def release_messages(self) -> None:
        """Call it once the static transforms are out."""
        with self.lock:
            self._held.release()
            self.is_released = True

    def serve_subscribers(self) -> None:
        """Call it now and then. It makes the topics that someone waits for, and lets them begin."""
        awaited = self._publishers.awaited()
        with self.lock:
            for topic in awaited:
                topic.make()
            self._publishers.recount()

    def on_frames(self, frames: WireFrames) -> None:
        # A reader may outlive its session, and must then leave the publishers alone.
        with self.lock:
            if self._is_publishing:
                self._publishers.recount()
        super().on_frames(frames)


class Replay(Publishing):
    """The pipeline of a recording: it can wait for subscribers, publish the clock, and end."""

    def __init__(
        self,
        source: Source,
        settings: Settings,
        publishers: Publishers,
        log: logging.Logger,
        clock: Callable[[], int] | None,
        kept: Kept,
        ended: Callable[[str], None],
    ) -> None:
        super().__init__(source, settings, publishers, log, clock, kept)
        self._clock_stamp = 0
        self._tell_end = ended
        self._clock = Topic(CLOCK, publishers, settings.replay.clock)
        self._awaited = settings.replay.wait_for_subscribers
        self._enough_since: float | None = None
        if self._awaited:
            log.info(f"waiting for {self._awaited} subscriptions before playing {source}")

    def may_play(self) -> bool:
        if self._awaited:
            if self._enough_since is None and self._publishers.subscriptions() >= self._awaited:
                self._enough_since = time.monotonic()
            if self._enough_since is None or time.monotonic() < self._enough_since + _MATCHING:
                return False
            self._awaited = 0
        return super().may_play() and self.is_released

    def on_frames(self, frames: WireFrames) -> None:
        super().on_frames(frames)
        self._publish_clock()
        self._deliver()

    def on_pause(self) -> None:
        super().on_pause()
        self._publish_clock()
        self._deliver()

    def _deliver(self) -> None:
        # Outside the lock, so that services and diagnostics go on while a subscriber is awaited.
        self._publishers.pacer.deliver(lambda: self._is_publishing)

    def _publish_clock(self) -> None:
        if self._clock.exists and (stamp := in_range(self.newest_stamp())) > self._clock_stamp:
            self._clock_stamp = stamp
            self._clock.send(self._clock.layout.pack(divmod(stamp, SECOND)))

    def on_end(self, problem: str) -> None:
        self._tell_end(problem)


class Session:
    """One link with its pipeline, and the thread that reports on their health."""

    def __init__(
        self,
        node: Node,
        source: Source,
        settings: Settings,
        publishers: Publishers,
        log: logging.Logger,
        ended: Callable[[str], None],
        kept: Kept,
    ) -> None:
        self._node = node
        self._source = source
        self._publishers = publishers
        self.settings = settings
        self._active = self._discovered = False
        self._robot_changed_at = 0.0
        self._stopping = Event()
        self._diagnostics = Topic(DIAGNOSTICS, publishers)
        simulated = node.get_parameter("use_sim_time").value
        clock = (lambda: int(node.get_clock().now().nanoseconds)) if simulated else None
        self.link: Receiver | Player
        if source.live:
            self.pipeline = Publishing(source, settings, publishers, log, clock, kept)
        else:
            self.pipeline = Replay(source, settings, publishers, log, clock, kept, ended)
        publishers.check_overrides()
        if source.live:
            self.link = Receiver(source, settings, self.pipeline, log)
        else:
            from bynav_driver.pipeline import player  # a live node needs no file readers

            replay = settings.replay
            self.link = player.Player(source.path, self.pipeline, log, replay.rate, replay.loop)
        self._journal = Journal(log, settings.frames.world, ["stamps off the clock"])
        self._changes = Changes(log)
        self._notices = self.link.notices if isinstance(self.link, Receiver) else Notices(log)
        # Not timers: those would wake the executor, and stand still with simulated time.
        self._threads = [
            Worker("health", self._report, log, self._stopping),
            Worker("readiness", self._judge, log, self._stopping),
        ]

    @property
    def receiver(self) -> Receiver | None:
        """The live receiver, or None for a recording."""
        return self.link if isinstance(self.link, Receiver) else None

    def start(self) -> None:
        """Opens the link, and begins to report on it."""
        self.link.start()
        for thread in self._threads:
            thread.start()

    def set_active(self, active: bool) -> None:
        """Starts or stops publishing. The link stays open either way."""
        with self.pipeline.lock:  # so that no message comes before the static transforms
            self._active = active
            self.pipeline.set_active(active)
            self._release_tf()

    def set_robot(self, tree: Tree) -> None:
        """Takes the static transforms that other nodes publish."""
        self.pipeline.set_robot(tree)
        self._robot_changed_at = time.monotonic()
        if self.receiver:
            self.receiver.supervisor.mounting_changed()

    def stop(self) -> None:
        """Closes the link. Once this returns, nothing of this session publishes."""
        self._stopping.set()
        if self._active and not self._source.live:
            self._review()  # a short recording can end before the first review
        self.set_active(False)
        self.link.stop()
        for thread in self._threads:
            if thread.ident:
                thread.join()
        self._keep_origin()
        self._publishers.pacer.discard()

    def _release_tf(self) -> None:
        with self.pipeline.lock:  # or a release could overtake the hold of a deactivation
            self.pipeline.hold_transforms(not (self._active and self._discovered))

    def _judge(self) -> None:
        rate, due, count = (
            0.0 if self._source.live else self.settings.replay.rate,
            time.monotonic(),
            0,
        )
        while not self._stopping.wait(due - time.monotonic()):
            # With no subscriber, the log and the diagnostics need it only once a second.
            if self.pipeline.is_wanted("readiness", "not_ready") or not count % 10:
                self.pipeline.judge(rate)
            due, count = max(due + PERIOD / SECOND, time.monotonic()), count + 1

    def _keep_origin(self) -> None:
        try:
            self.pipeline.keep_origin()
        except BynavError as error:
            self._notices.set("origin file", str(error), "the next run will have another origin")
        else:
            self._notices.set("origin file", "")

    def _report(self) -> None:
        if not self.pipeline.is_released:
            self._await_robot()
        while not self._stopping.wait(_DIAGNOSTICS_PERIOD):
            self.pipeline.serve_subscribers()
            if self.receiver and self.pipeline.is_wanted("trigger_time", "trigger_pose"):
                self.receiver.supervisor.add_log(_PULSES)
            for share in self.receiver.shares if self.receiver else ():
                share.listen()
            if self._active:
                self._review()
            self._keep_origin()

    def _await_robot(self) -> None:
        deadline = time.monotonic() + _URDF_PATIENCE
        self._stopping.wait(_DISCOVERY)
        # A recording is over once it has played, so it gives its subscribers that long too.
        if self._publishers.has_other_static() or not self._source.live:
            self._stopping.wait(_ROBOT_WAIT - _DISCOVERY)
        while self._awaits_urdf() and time.monotonic() < deadline:
            if self._stopping.wait(0.05):
                return
        self._discovered = True
        self.pipeline.serve_subscribers()
        self._release_tf()
        self._stopping.wait(_TF_HEAD_START)
        self.pipeline.release_messages()

    def _awaits_urdf(self) -> bool:
        urdf = self.pipeline.status().frames.urdf
        is_quiet = time.monotonic() - self._robot_changed_at > _URDF_QUIET
        return urdf is Urdf.LACKING or (urdf is Urdf.USABLE and not is_quiet)

    def _review(self) -> None:
        status = take_status(self.settings, self.pipeline, self.link)
        found = problems(status)
        self._journal.note(status.nav, found)
        self._changes.note(status.nav, time.monotonic())
        if self._diagnostics.wanted():
            node = self._node.get_fully_qualified_name().lstrip("/")
            rows = [
                (
                    level,
                    f"{node}: {name}",
                    message,
                    str(self._source),
                    [(key, str(value)) for key, value in values.items()],
                )
                for name, level, message, values in diagnostics(status, found)
            ]
            self._diagnostics.publish(self._node.get_clock().now().nanoseconds, ("",), (rows,))
