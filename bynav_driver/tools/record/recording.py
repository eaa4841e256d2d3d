"""Records a source to a file, and keeps the user informed."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bynav_driver import protocol as p
from bynav_driver.errors import BynavError
from bynav_driver.link.source import Source
from bynav_driver.pipeline.look_ahead import survey
from bynav_driver.receiver.receiver import Receiver
from bynav_driver.recording.reader import RecordingReader
from bynav_driver.recording.recorder import MAX_BACKLOG, Recorder
from bynav_driver.settings import Settings
from bynav_driver.tools.common import wording
from bynav_driver.tools.common.session import connected, ticks, warn

_DISK_PATIENCE = 5.0  # s
_FIX_LASTS = 3.0  # s


def log_request(text: str) -> str:
    """The arguments of LOG for a `--log` option. A bare name gets a trigger that suits it."""
    name = text.strip().upper()
    if " " in name:
        return name.removeprefix("LOG ")
    if "IMU" in name or "MARK2" in name:
        return f"{name} ONNEW"
    return f"{name} ONCHANGED" if "EPHEM" in name else f"{name} ONTIME 1"


class _Messages(logging.Handler):
    """Holds the link's messages until it is up: a failure to connect gets one line only."""

    def __init__(self) -> None:
        super().__init__()
        self._held: list[str] | None = []

    def emit(self, record: logging.LogRecord) -> None:
        if self._held is None:
            print(record.getMessage(), file=sys.stderr, flush=True)
        else:
            self._held.append(record.getMessage())

    def show(self) -> None:
        """Prints the messages that were held, and lets later ones through at once."""
        held, self._held = self._held or [], None
        for message in held:
            print(message, file=sys.stderr, flush=True)


def record(source: Source, settings: Settings, duration: float | None) -> str:
    """Records until `duration` is over or Ctrl-C is pressed, and returns a line of summary.

    A recording is copied whole instead. Raises BynavError if bytes did not reach the disk.
    """
    log, messages = logging.Logger("bynav", logging.INFO), _Messages()
    log.addHandler(messages)
    if not source.live:
        return _copy(source, settings, log)
    with connected(source, settings, log=log, identify=False) as receiver:
        recorder = receiver.recorder
        assert recorder is not None
        with suppress(KeyboardInterrupt), _status_line() as show:
            messages.show()
            written_at = 0.0
            for elapsed in ticks(0.25, duration):
                show(_progress(receiver, recorder, elapsed))
                if not recorder.error:
                    written_at = elapsed
                elif elapsed - written_at > _DISK_PATIENCE:
                    break
    return _summary(recorder, receiver.traffic.stats)


def _copy(source: Source, settings: Settings, log: logging.Logger) -> str:
    """Copies the receiver's bytes out of a recording, into files of the chosen size."""
    survey(source.path)  # refuses a file that holds no receiver data
    size = round(settings.record.max_megabytes * 1e6)
    recorder, given = Recorder(Path(settings.record.path), size, log), 0
    reader = RecordingReader(source.path)
    try:
        for chunk, _ in reader.with_bytes():
            recorder.write(chunk, reader.decoder.pending)
            given += len(chunk)
            while given - recorder.written > MAX_BACKLOG // 2 and not recorder.error:
                time.sleep(0.05)
            if recorder.error:
                break
    finally:
        recorder.close()
    warn(reader.warning())
    return _summary(recorder, reader.decoder.stats)


@contextmanager
def _status_line() -> Iterator[Callable[[str], None]]:
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status("") as status:
        yield lambda text: status.update(Text(text, no_wrap=True))


def _progress(receiver: Receiver, recorder: Recorder, elapsed: float) -> str:
    traffic = receiver.traffic
    best, gga = traffic.latest(p.BestPos, _FIX_LASTS), traffic.latest(p.Gga, _FIX_LASTS)
    kind = best.position_type if best else gga and gga.quality
    state = recorder.error or receiver.connection.problem
    parts = (
        wording.span(int(elapsed)),
        wording.size(recorder.written),
        wording.size(traffic.throughput().bytes_per_second) + "/s",
        state or ("no position" if kind is None else kind.name),
        "Ctrl-C ends",
    )
    return " · ".join(parts)


def _summary(recorder: Recorder, stats: p.DecoderStats) -> str:
    paths = recorder.paths
    more = f" and {wording.counted(len(paths) - 1, 'more file')}" if len(paths) > 1 else ""
    saved = f"{wording.size(recorder.written)} in {paths[0]}{more}" if paths else "nothing"
    if recorder.lost or recorder.error:
        cause = recorder.error or "the disk failed for a while"
        raise BynavError(f"{cause}: {wording.size(recorder.lost)} was lost; saved {saved}")
    frames = f"{wording.counted(stats.frames, 'frame')}, {stats.checksum_errors} damaged"
    return f"Saved {saved}: {frames}{f', {stats.malformed} malformed' if stats.malformed else ''}."
