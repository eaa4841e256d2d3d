"""Makes one drive of the files and the times that a user names."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from pathlib import Path

from bynav_driver.errors import BynavError
from bynav_driver.link.source import Drive, parse_source, part_number
from bynav_driver.pipeline.look_ahead import survey
from bynav_driver.protocol.units import DAY, SECOND
from bynav_driver.recording.files import read_recording
from bynav_driver.recording.window import last_utc

_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
_MOMENT = re.compile(
    r"(?:(\d{4}-\d\d-\d\d)[T ])?([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?(?:Z|UTC)?"
)


def drive_of(texts: Sequence[str], start: str | None, end: str | None) -> Drive:
    """The recordings as one, from `start` to `end`. Raises BynavError if that holds nothing."""
    parts: list[Path] = []
    for text in texts:
        if (source := parse_source(text)).live:
            raise BynavError(f"{text} is no recording, so it takes no --from, --to or second file")
        parts += source.path.parts if isinstance(source.path, Drive) else [Path(source.path)]
    parts = list(dict.fromkeys(parts))
    if len({part_number(each)[0] for each in parts}) == 1:  # a shell puts a.001.bin before a.bin
        parts.sort(key=part_number)
    name = texts[0] if len(texts) == 1 else str(parts[0])
    whole = Drive(name, parts)
    if start is None and end is None:
        return whole
    ahead = survey(whole)
    if not ahead.has_time:
        raise BynavError(f"{name} holds no known time, so it takes no --from or --to")
    began = ahead.gps_time().to_utc(ahead.start)
    ended = last_utc(whole, read_recording, began)
    first = _moment(start, "--from", began, (began, ended or began + DAY - 1)) if start else 0
    within = (first, first + DAY - 1) if first else (began, ended or began + DAY - 1)
    last = _moment(end, "--to", began, within) if end else None
    if last is not None and last <= first:
        raise BynavError("--to must come after --from")
    drive = Drive(name, parts, first, last, began)
    if not any(read_recording(drive)):
        span = f"begins at {_shown(began)}" + (f" and ends at {_shown(ended)}" if ended else "")
        raise BynavError(f"{name} holds nothing from that time: it {span} UTC")
    return drive


def _moment(text: str, option: str, began: int, within: tuple[int, int]) -> int:
    """UTC in nanoseconds. A time of day is the one `within` those two, or else the nearest."""
    if re.fullmatch(r"\d{1,9}(\.\d*)?", text):
        return began + round(float(text) * SECOND)
    with suppress(ValueError):
        if found := _MOMENT.fullmatch(text.strip()):
            day, hours, minutes, seconds = found.groups()
            time = (int(hours) * 60 + int(minutes)) * 60 * SECOND + round(float(seconds or 0) * 1e9)
            if day:
                return (datetime.fromisoformat(f"{day}T00:00+00:00") - _EPOCH).days * DAY + time
            first, last = within
            time = first + (time - first) % DAY
            if time + DAY <= last:
                raise BynavError(f"the drive passes {text} on several days: say '{_shown(time)}'")
            return time - DAY if time - last > first - (time - DAY) else time
    raise BynavError(
        f"{option} takes seconds from the start, or UTC as 14:32 or '2026-09-27 14:32:05'"
    )


def _shown(utc: int) -> str:
    return f"{_EPOCH + timedelta(seconds=utc // SECOND):%Y-%m-%d %H:%M:%S}"
