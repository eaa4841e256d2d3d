"""Guesses what bytes are, when they are not a receiver's output."""

import re

from bynav_driver import protocol as p

CONTROL = re.compile(rb"[\0-\x08\x0e-\x19\x1c-\x1f]")  # these bytes are in no text
_SAMPLE = 4096
_FRAME_START = re.compile(rb"\xaaD[\x12\x13]|[#%$][A-Z]{4,}[A-Z0-9]*,")
_RTCM_START = re.compile(rb"\xd3[\0-\3].[\x3e-\x4d]", re.DOTALL)
# Two such edits cancel out in a sentence's checksum, so some of these lines even pass as intact.
SPREADSHEET = re.compile(rb'(?m)^"?[#$%][A-Z]{4,}[A-Z0-9]*(?:[;\t]|"[,;\t])')
_SIGNATURES = (
    (rb"PK\x03\x04", "a zip archive; unpack it first"),
    (rb"BZh\d|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!", "a compressed archive; unpack it first"),
    (rb"(?s:.{257})ustar", "a tar archive; unpack it first"),
    # A pcap, a pcapng or a rosbag never gets here, since the receiver's bytes are taken out of it.
    (rb"snoop\0\0\0|GMBU|XCP\0", "a packet capture in a rare format; save it as pcap or pcapng"),
    (rb"%PDF", "a PDF document"),
    (rb"\x89PNG|\xff\xd8\xff|GIF8", "an image"),
    (rb"\x7fELF", "a program"),
    (rb".{60}RINEX VERSION", "a RINEX file, not a receiver's own output"),
    (rb"(?s:.*?)(?:\xb5b[\x01\x02\x0a\x0d](?s:.*?)){3}", "u-blox UBX data"),
    (rb"\$@", "Septentrio SBF data"),
    (rb"\xaaD\xb5", "Unicore binary data"),
    (rb"\s*[{\[]\s*[\"{]", "JSON"),
    (rb"\s*<[?!]|\s*<(?:html|gpx|kml)", "XML or HTML"),
    (rb"(?:[0-9A-Fa-f]{2,8}:?\s+){12}", "a hexadecimal dump of other data, or a table of numbers"),
)
# Signs among the bytes that no frame claimed. Each must be there three times.
_CAUSES = (
    (rb"\xef\xbf\xbd", "a program saved binary data as text, which cannot be undone"),
    (rb"(?:[0-9A-Fa-f]{2} ){8}", "a part is a hex view; save that part as a file of its own"),
    (rb"\x1b\[[\d;]*[A-Za-z]", "a terminal's control codes are inside the logs"),
    (rb"\d\d:\d\d:\d\d", "a program put its own time stamps or marks inside the logs"),
    (rb"\xb5b[\x01\x02\x0a\x0d]", "u-blox UBX data is mixed in"),
    (rb"\xaaD\xb5", "Unicore binary data is mixed in"),
    (rb"\0{128}", "parts of the file are zeros, as after a power cut while it was written"),
    (rb"(?m)^\$[A-Z]{5},[^*\r\n]*\r?\n(?=\$|\Z)", "its sentences have no checksums"),
    (
        rb"(?m)^[#$%][A-Z]{4}[ -)+-~]*\r?\n(?:[ \"&-)+-~]+\r?\n)*[ \"&-)+-~]*\*",
        "long lines were wrapped, as by a terminal's window, an editor or an e-mail",
    ),
)
# No answer of a receiver looks like this, so such a line is lost data and not plain text.
DATA_AS_TEXT = re.compile(rb"(?:,[-\w.]*){4}|(?:[0-9A-Fa-f]{2} ){8}|[0-9A-Fa-f]{48}")


def describe_bytes(start: bytes) -> str:
    """What a file without receiver data seems to be, from its first bytes."""
    start = start[:_SAMPLE]
    if not start.strip():
        return "an empty file"
    for pattern, description in _SIGNATURES:
        if re.match(pattern, start):
            return description
    if SPREADSHEET.search(start):
        return "a receiver's output that a spreadsheet saved again; use the original file"
    if _FRAME_START.search(start):
        return "a receiver's output that was cut short or altered: no checksum in it is right"
    if CONTROL.search(start):
        return "other binary data, or a serial port read at the wrong baud rate"
    return (
        "a table of text, such as CSV" if re.match(rb"(.*[,;\t].*\n){2}", start) else "plain text"
    )


def likeliest_cause(chunk: bytes, stats: p.DecoderStats) -> str:
    """Why a part of a recording was skipped. `chunk` is the piece in which most was."""
    rest = _between_frames(chunk)
    if stats.malformed > stats.checksum_errors:
        return (
            "logs with a right checksum lack their usual layout, so the firmware may differ "
            "from the manual"
        )
    if SPREADSHEET.search(chunk):
        return "a spreadsheet saved the file again; use the original"
    for sign, cause in _CAUSES:
        if len(re.findall(sign, rest)) >= 3:
            return cause
    if rest.count(b"\xaaD") >= 3 and rest.count(b"\n") == rest.count(b"\r\n") >= rest.count(
        b"\xaaD"
    ):
        return "a program wrote a part of the file in text mode, with CR LF for each LF"
    has_rtcm = len(_RTCM_START.findall(rest)) > len(rest) // 2000  # noise has far fewer
    if _FRAME_START.search(rest) or has_rtcm or (b"*" in rest and not CONTROL.search(rest)):
        return (
            "bytes were lost or changed before they were saved, as by a poor cable, an "
            "overloaded serial line or an editor"
        )
    if CONTROL.search(rest):
        return "other binary data is mixed in, or the baud rate was wrong for a time"
    return "text from another program is mixed in"


def _between_frames(chunk: bytes) -> bytes:
    pieces, position = [], 0
    for record, raw in p.Decoder().feed_frames(chunk):
        if not isinstance(record, p.Text) and (start := chunk.find(raw, position)) >= 0:
            pieces.append(chunk[position:start])
            position = start + len(raw)
    return b"".join(pieces) + chunk[position:]
