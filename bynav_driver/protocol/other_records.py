"""What a stream holds besides declared logs."""

import re
from typing import NamedTuple

from bynav_driver.protocol.enums import Form

HIDDEN = "***"
# The answers to AUTHORIZATION and NTRIPCONFIG, and the commands that set them if echoed.
_SECRET = re.compile(
    r"(AuthStr\s*:|\bAUTH\s+ADD\b|\bNCOM\d\s+(?:CLIENT|SERVER|DISABLED)\b).+", re.IGNORECASE
)


def hide_secrets(line: str) -> str:
    """The line with `***` in place of all that follows the start of a licence or an account."""
    return _SECRET.sub(rf"\1 {HIDDEN}", line)


class Reply(NamedTuple):
    """The answer to a command. `text` is `OK`, or what follows `<ERROR:`."""

    ok: bool
    text: str = "OK"

    def __repr__(self) -> str:
        return f"Reply(ok={self.ok}, text={hide_secrets(self.text)!r})"


class Prompt(NamedTuple):
    """The `[COM1]` after a reply, which names the port in use."""

    port: str


class Rtcm(NamedTuple):
    """An RTCM 3 frame with a valid CRC. `data` is the whole frame; an empty one has number 0."""

    number: int
    data: bytes


class Unknown(NamedTuple):
    """An intact frame of an undeclared log. Binary has an `id`, the other forms a `name`."""

    form: Form
    name: str
    id: int | None
    data: bytes

    def __repr__(self) -> str:
        # Nobody knows what it holds, so it may hold a password.
        return f"Unknown({self.form.name} {self.name or self.id}, {len(self.data)} bytes)"


class Text(NamedTuple):
    """A printable line without a checksum, such as a line of a query's answer."""

    line: str

    def __repr__(self) -> str:
        return f"Text(line={hide_secrets(self.line)!r})"
