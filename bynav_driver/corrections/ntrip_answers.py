"""Explains each answer of a caster that is not a stream of corrections. No I/O."""

import re
from collections.abc import Sequence
from http import HTTPStatus

from bynav_driver.corrections.caster_text import plain_text
from bynav_driver.corrections.ntrip_retry import Failure, NtripError

_MOUNTPOINTS_SHOWN = 30
_LONGEST_NAME = 32  # characters
_TABLE_LINE = re.compile(rb"(?:[^\0]*\n)?(?:(?:STR|CAS|NET);|ENDSOURCETABLE)")
_OLD_STATUS = re.compile(rb"ICY (\d{3})")
_REFUSALS = {
    Failure.BAD_LOGIN: (
        "the caster refused the user or the password ({}): check ntrip.user and the password's "
        "file or variable"
    ),
    Failure.FORBIDDEN: (
        "the caster refuses this client ({}): it may be banned, or the account may lack this "
        "mountpoint; ask the caster's operator"
    ),
    Failure.BUSY: "the caster cannot serve now ({})",
    Failure.NOT_NTRIP: "the answer is not NTRIP: the caster answered {}",
}


def is_source_table(opening: bytes) -> bool:
    """Whether a body that starts so is a list of mountpoints, whatever its Content-Type."""
    return _TABLE_LINE.match(opening) is not None


def http_refusal(status: int, said: bytes, secrets: Sequence[str]) -> NtripError:
    """The error for an HTTP status. `said` is the status line and the page."""
    if status == HTTPStatus.UNAUTHORIZED:
        failure = Failure.BAD_LOGIN
    elif status in (HTTPStatus.FORBIDDEN, HTTPStatus.TOO_MANY_REQUESTS):
        failure = Failure.FORBIDDEN
    elif status >= HTTPStatus.INTERNAL_SERVER_ERROR:
        failure = Failure.BUSY
    else:
        failure = Failure.NOT_NTRIP
    return _refusal(failure, said, secrets)


def text_refusal(said: bytes, secrets: Sequence[str]) -> NtripError:
    """The error for an answer that is not HTTP. Version 1 has only words to tell them apart."""
    if status := _OLD_STATUS.match(said):
        return http_refusal(int(status[1]), said, secrets)
    if b"password" in said.partition(b"\n")[0].lower():
        return _refusal(Failure.BAD_LOGIN, said, secrets)
    failure = Failure.FORBIDDEN if said.startswith(b"ERROR") else Failure.NOT_NTRIP
    return _refusal(failure, said, secrets)


def no_mountpoint(wanted: str, table: bytes, secrets: Sequence[str]) -> NtripError:
    """The error for a mountpoint that the caster lacks, naming those in its source `table`."""
    names = [line.split(b";")[1] for line in table.splitlines() if line.startswith(b"STR;")]
    shown = (plain_text(name, secrets, _LONGEST_NAME) for name in names[:_MOUNTPOINTS_SHOWN])
    offer = ", ".join(shown) or "none"
    if len(names) > _MOUNTPOINTS_SHOWN:
        offer += f" and {len(names) - _MOUNTPOINTS_SHOWN} more"
    message = f"mountpoint {wanted!r} is unknown or off the air; the caster has {offer}"
    return NtripError(Failure.NO_MOUNTPOINT, message)


def _refusal(failure: Failure, said: bytes, secrets: Sequence[str]) -> NtripError:
    return NtripError(failure, _REFUSALS[failure].format(f"'{plain_text(said, secrets)}'"))
