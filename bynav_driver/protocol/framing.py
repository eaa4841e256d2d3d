"""Decides whether a frame starts at a position, from the bytes so far and no other state."""

import re
from collections.abc import Callable
from enum import Enum, auto

from bynav_driver.protocol.checksums import crc32, ends_in_crc24q, nmea_xor
from bynav_driver.protocol.header import CRC_SIZE, LONG_SIZE, LONG_SYNC, SHORT_SIZE, SHORT_SYNC
from bynav_driver.protocol.limits import (
    MAX_ASCII_FRAME,
    MAX_BINARY_BODY,
    MAX_BINARY_HEADER,
    MAX_QUOTED_FIELDS,
)


class Verdict(Enum):
    """What the bytes at one position turn out to be."""

    INTACT = auto()
    DAMAGED = auto()  # shaped like a frame, with a wrong checksum
    INCOMPLETE = auto()
    NO_FRAME = auto()


# A verdict, and where the frame ends. For INCOMPLETE, the least that the buffer must reach.
Finding = tuple[Verdict, int]

BINARY_LEAD, RTCM_LEAD, NMEA_LEAD, PROMPT_LEAD = 0xAA, 0xD3, ord("$"), ord("[")
ASCII_LEADS = b"#%"
_NO_FRAME = Verdict.NO_FRAME, 0
_RTCM_OVERHEAD = 6
_LENGTH_KNOWN = 10

# Outside quotes a lead character ends the candidate, so no byte is scanned more than twice.
_PLAIN = rb"[ !&-)+-~]"
# A station id may be any bytes. A binary frame still ends the candidate, at its control byte.
_QUOTED = rb"[ !#-~\x80-\xff]"
_RUN = b"%b{0,%d}" % (_PLAIN, MAX_ASCII_FRAME)
_QUOTES = rb'(?:"%b{0,%d}"%b){0,%d}' % (_QUOTED, MAX_ASCII_FRAME, _RUN, MAX_QUOTED_FIELDS)
_CONTENT = b"[A-Z]" + _RUN + _QUOTES
_HEX = rb"[0-9A-Fa-f]"
# The frames that receivers send: whole, and ended by CR LF.
# A literal after each run lets a match fail quickly, so the quotes' branch starts with one.
USUAL_ASCII = re.compile(
    rb'.(?:([A-Z]%b)\*|(?=%b")(%b)\*)(%b{8})\r\n' % (_RUN, _RUN, _CONTENT, _HEX)
)
USUAL_SENTENCE = re.compile(rb".([A-Z]%b)\*(%b{2})\r\n" % (_RUN, _HEX))
_ANY_LINE = re.compile(rb'.(?:(%b)(?:\*(%b{0,8})(\r\n?|\n)?|"%b*)?)?' % (_CONTENT, _HEX, _QUOTED))
_MORE_PLAIN = re.compile(_PLAIN + b"*")
_MORE_QUOTED = re.compile(_QUOTED + b"*")
_PROMPT = re.compile(rb"\[[A-Z]{3,4}\d{1,2}\]")
_PROMPT_START = re.compile(rb"\[(?:[A-Z]{0,4}|[A-Z]{3,4}\d{1,2})")
_EVIDENCE = re.compile(rb"\xaaD[\x12\x13]|\xd3[\0-\3]|[#$%][A-Z]|<OK\r\n")


def examine_binary(buffer: bytes, start: int, final: bool) -> Finding:
    """Looks for a binary log at `start`, with the long or the short header."""
    head = buffer[start : start + _LENGTH_KNOWN]
    if not LONG_SYNC.startswith(head[:3]) and not head.startswith(SHORT_SYNC):
        return _NO_FRAME
    if len(head) < _LENGTH_KNOWN:
        return Verdict.INCOMPLETE, len(buffer) + 1
    if head.startswith(SHORT_SYNC):
        size = SHORT_SIZE + head[3]
    else:
        body = head[8] | head[9] << 8
        if body > MAX_BINARY_BODY or not LONG_SIZE <= head[3] <= MAX_BINARY_HEADER:
            return _NO_FRAME
        size = head[3] + body
    end = start + size + CRC_SIZE
    if end > len(buffer):
        return Verdict.INCOMPLETE, end
    return Verdict.DAMAGED if crc32(buffer[start:end]) else Verdict.INTACT, end


def examine_rtcm(buffer: bytes, start: int, final: bool) -> Finding:
    """Looks for an RTCM 3 frame at `start`."""
    head = buffer[start + 1 : start + 3]
    if head and head[0] > 3:
        return _NO_FRAME
    if len(head) < 2:
        return Verdict.INCOMPLETE, len(buffer) + 1
    end = start + _RTCM_OVERHEAD + (head[0] << 8 | head[1])
    if end > len(buffer):
        return Verdict.INCOMPLETE, end
    return Verdict.INTACT if ends_in_crc24q(buffer[start:end]) else Verdict.DAMAGED, end


def examine_line(buffer: bytes, start: int, final: bool) -> Finding:
    """Looks for an ASCII log or an NMEA sentence at `start`, with any line end or none."""
    match = _ANY_LINE.match(buffer, start, start + MAX_ASCII_FRAME + 1)
    if match is None or match.end() - start > MAX_ASCII_FRAME:
        return _NO_FRAME
    content, digits, ending = match.groups()
    end = match.end()
    if end == len(buffer) and not final and ending in (None, b"\r"):
        return Verdict.INCOMPLETE, end + 1
    if digits and len(digits) == 8:
        checksum = crc32(content)
    elif digits and len(digits) == 2 and buffer[start] == NMEA_LEAD:
        checksum = nmea_xor(content)
    else:
        return _NO_FRAME
    return Verdict.INTACT if checksum == int(digits, 16) else Verdict.DAMAGED, end


def examine_prompt(buffer: bytes, start: int, final: bool) -> Finding:
    """Looks for a prompt, such as `[COM1]`, at `start`."""
    if match := _PROMPT.match(buffer, start):
        return Verdict.INTACT, match.end()
    if _PROMPT_START.fullmatch(buffer, start):
        return Verdict.INCOMPLETE, len(buffer) + 1
    return _NO_FRAME


# `final` says that no more bytes will follow, which completes a line that lacks only its end.
EXAMINERS: dict[int, Callable[[bytes, int, bool], Finding]] = {
    BINARY_LEAD: examine_binary,
    RTCM_LEAD: examine_rtcm,
    PROMPT_LEAD: examine_prompt,
    **dict.fromkeys((NMEA_LEAD, *ASCII_LEADS), examine_line),
}


def cannot_complete(held: bytes) -> re.Pattern[bytes] | None:
    """A pattern for new bytes that cannot complete the line in `held`, or None.

    While the new bytes match it, the decoder need not scan the line again.
    """
    if len(held) < 2 or EXAMINERS.get(held[0]) is not examine_line:
        return None
    if held.count(b'"') % 2:
        return _MORE_QUOTED
    return _MORE_PLAIN if held.rfind(b"*") <= held.rfind(b'"') else None


def last_intact_start(buffer: bytes) -> int:
    """Where the last intact frame or `<OK` behind the first byte starts; 0 if there is none."""
    last, position = 0, 1
    while match := _EVIDENCE.search(buffer, position):
        start = match.start()
        examine = EXAMINERS.get(buffer[start])
        verdict, end = examine(buffer, start, False) if examine else (Verdict.INTACT, match.end())
        if verdict is Verdict.INTACT:
            last, position = start, end
        else:
            position = start + 1
    return last
