"""Recognises text that was saved as UTF-16 or UTF-32, as Windows programs often do."""

import re

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKED = ((rb"\xff\xfe\0\0|\0\0\xfe\xff", "utf-32"), (rb"\xff\xfe|\xfe\xff", "utf-16"))
_UNMARKED = ((rb"[\t\n\r -~]\0", "utf-16-le"), (rb"\0[\t\n\r -~]", "utf-16-be"))


def wide_encoding(head: bytes, characters: int = 2) -> str | None:
    """The codec, if `head` starts with a byte order mark or so many wide ASCII characters."""
    unmarked = ((b"(?:%b){%d}" % (each, characters), codec) for each, codec in _UNMARKED)
    return next((codec for start, codec in (*_MARKED, *unmarked) if re.match(start, head)), None)
