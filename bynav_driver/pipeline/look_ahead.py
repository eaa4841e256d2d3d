"""Looks ahead in a recording, so that its first records are understood like the later ones."""

from collections.abc import Callable
from typing import NamedTuple

from bynav_driver import protocol as p
from bynav_driver.errors import BynavError
from bynav_driver.geo.geodesy import World
from bynav_driver.link.source import Drive, split_choice
from bynav_driver.nav.imu.model import Recognition
from bynav_driver.nav.imu.recognition import Stage
from bynav_driver.nav.navigator import Navigator
from bynav_driver.nav.output import Output
from bynav_driver.nav.pose.origin import Origin
from bynav_driver.nav.sources.recent import Recent
from bynav_driver.nav.sources.table import HEADING, INS
from bynav_driver.nav.timing.gps_time import GpsTime, uptime_of
from bynav_driver.nav.timing.intake import Events, Intake, Timed, Untimed
from bynav_driver.nav.values import Basis, Break, Epoch, Fix
from bynav_driver.protocol.units import MILLISECOND, SECOND
from bynav_driver.recording.files import describe_foreign, read_recording
from bynav_driver.settings import Settings

_SURVEYED_BYTES = 500_000  # after the first known time
_INS_LOGS = {source.record for source in INS.sources}
_RECOGNITION_BYTES = 30_000_000  # a quarter of an hour of the driver's logs
_SHORTEST_STEP = 10 * MILLISECOND


class Survey(NamedTuple):
    """What the start of a recording tells."""

    nearby_utc: int  # near its first time: by its own date, or else by the file's
    has_date: bool
    has_time: bool
    has_epochs: bool  # something in it needs a stamp, whether or not it has a time
    leap_seconds: int
    start: int  # the GPS time of its first record, counted back through a cold start
    config: p.InsConfig | None
    has_ins: bool

    def gps_time(self) -> GpsTime:
        """A new `GpsTime` that already knows the recording's date and leap seconds."""
        gps_time = GpsTime(self.nearby_utc)
        gps_time.leap_seconds, gps_time.date_is_guessed = self.leap_seconds, not self.has_date
        return gps_time


class _Notes:
    """What the survey needs to know of the records so far."""

    def __init__(self, start: int) -> None:
        self.first_time: int | None = None
        self.first_dated: int | None = None
        self.last_estimate = start  # before the first time
        self.step = 0  # the last between two estimates; 0 while there is none
        self.config: p.InsConfig | None = None
        self.has_ins = self.has_data = False

    def take(self, events: Events) -> None:
        for event in events:
            if isinstance(event, Break):
                self.first_time = self.first_time or event.time
            elif isinstance(event, Timed | Untimed):
                if isinstance(event, Timed):
                    self._note_epoch(event.epoch)
                if isinstance(event.record, p.InsConfig):
                    self.config = self.config or event.record
                self.has_ins |= type(event.record) in _INS_LOGS
                self.has_data |= not isinstance(event.record, p.Text | p.Prompt)

    def _note_epoch(self, epoch: Epoch) -> None:
        if self.first_time is None and epoch.time >= self.last_estimate:
            self.step = max(epoch.time - self.last_estimate or self.step, _SHORTEST_STEP)
            self.last_estimate = epoch.time
        if self.first_dated is None and epoch.basis is Basis.DATED:
            self.first_dated = epoch.time


def survey(path: str) -> Survey:
    """Reads the start of a recording. Raises BynavError if it holds no receiver data."""
    modified = split_choice(path).file.stat().st_mtime_ns
    gps_time = GpsTime(modified)
    start = gps_time.nearby
    notes, stats = _read(path, gps_time, start, lambda _, size: size > _SURVEYED_BYTES)
    if not notes.has_data:
        if stats.malformed:
            raise BynavError(f"{path} holds only malformed logs, though their checksums are right.")
        raise BynavError(f"{path} holds no receiver data. It looks like {describe_foreign(path)}.")
    dated, has_time = notes.first_dated, notes.first_time is not None
    nearby = modified if dated is None else gps_time.to_utc(dated)
    found = Survey(
        nearby,
        dated is not None,
        has_time,
        has_time or bool(notes.step),
        gps_time.leap_seconds,
        start,
        notes.config,
        notes.has_ins,
    )
    if not has_time:
        return found
    # Again, now that the date is known: the first time may be a sentence's, which has none.
    notes, _ = _read(path, found.gps_time(), start, lambda each, _: each.first_time is not None)
    lead = notes.last_estimate - start + notes.step
    start = (notes.first_time or start) - lead
    # A later part of a recording begins with the INSCONFIG of the first, which is no start.
    configured = uptime_of(found.config) if found.config else None
    is_fresh = configured and not lead and 0 < start - configured < SECOND
    return found._replace(start=configured if configured and is_fresh else start)


class ImuScout:
    """Reads ahead until an unnamed IMU is known, so that its samples before then are not lost.

    It reads no further than it is asked to, so a file of one session costs only its start.
    """

    def __init__(self, path: str, settings: Settings, ahead: Survey) -> None:
        self._navigator = Navigator(
            settings, Output(), ahead.gps_time(), live=False, start=ahead.start
        )
        if ahead.config:
            self._navigator.set_config(ahead.config)
        self._decoder, self._chunks = p.Decoder(), read_recording(path)

    def foresee(self, session: int) -> Recognition | None:
        """What the IMU of the session with this number turns out to be."""
        imu, size = self._navigator.imu, 0
        while len(imu.sessions) <= session:
            found, has_begun = imu.recognition, len(imu.sessions) == session
            is_settled = found is None or found.stage is Stage.CONFIRMED
            if has_begun and (is_settled or size > _RECOGNITION_BYTES):
                return found
            if (chunk := next(self._chunks, None)) is None:
                return found
            size += len(chunk) * has_begun
            self._navigator.handle(self._decoder.feed_frames(chunk), 0, 0)
        return imu.sessions[session]


class _FirstFix(Output):
    """Lets the positions alone choose an origin, as they do in an export that has no poses."""

    def __init__(self, settings: Settings) -> None:
        self.of_positions = Origin(settings.odom, Recent(settings))

    def fix(self, epoch: Epoch, fix: Fix, frame: str, utc: int | None) -> None:
        if fix.quality and self.of_positions.world is None:
            self.of_positions.world_for_fix(epoch.time, fix)


def first_worlds(whole: Drive, until: int, settings: Settings) -> tuple[World | None, World | None]:
    """The world frames that a whole drive's poses and its positions have by this UTC."""
    ahead, output, decoder = survey(whole), _FirstFix(settings), p.Decoder()
    clock = ahead.gps_time()
    nav = Navigator(settings, output, clock, live=False, start=ahead.start)
    if ahead.config:
        nav.set_config(ahead.config)
    for chunk in read_recording(whole):
        nav.handle(decoder.feed_frames(chunk), 0, 0)
        may_have_poses = nav.frames.has_ins or nav.selection.selectors[HEADING].last
        is_settled = nav.origin.world or (output.of_positions.world and not may_have_poses)
        if is_settled or clock.to_utc(nav.intake.newest) > until:
            break
    return nav.origin.world, output.of_positions.world


def _read(
    path: str, gps_time: GpsTime, start: int, is_enough: Callable[[_Notes, int], bool]
) -> tuple[_Notes, p.DecoderStats]:
    """`is_enough` is told how many bytes have been read since the first known time."""
    decoder, notes, size = p.Decoder(), _Notes(start), 0
    intake = Intake(gps_time, "gnss", live=False, start=start)
    for chunk in read_recording(path):
        notes.take(intake.take(decoder.feed_frames(chunk)))
        size += len(chunk) if notes.first_time else 0
        if is_enough(notes, size):
            return notes, decoder.stats
    notes.take(intake.take(decoder.flush_frames()))
    notes.take(intake.flush())
    return notes, decoder.stats
