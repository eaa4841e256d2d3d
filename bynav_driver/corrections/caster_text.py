"""Makes what a caster says fit for a log: plain, short, and without the password."""

import html
import re
from collections.abc import Sequence
from urllib.parse import quote, quote_plus

from bynav_driver.protocol.other_records import HIDDEN

LONGEST_QUOTE = 200  # characters
LONGEST_PAGE = 8192  # bytes; the rest is not looked at
_SHORTEST_PART = 3  # characters of a secret, at the end of a text that was cut short
_MARKUP = re.compile(
    r"<(script|style)\b.*?(?:</\1\s*>|\Z)|<!--.*?(?:-->|\Z)|<[A-Za-z/!?][^>]*(?:>|\Z)",
    re.IGNORECASE | re.DOTALL,
)
_TERMINAL_ESCAPE = re.compile(r"\x1b\[[0-?]*[ -/]*[@-~]")


def plain_text(said: bytes, secrets: Sequence[str], longest: int = LONGEST_QUOTE) -> str:
    """One printable line of at most `longest` characters, with `***` for each of `secrets`."""
    # Twice, since stripping markup can both break up a secret and bring one to light.
    text = _hide(said[:LONGEST_PAGE].decode("utf-8", "replace"), secrets)
    text = html.unescape(_MARKUP.sub(" ", _TERMINAL_ESCAPE.sub("", text)))
    text = "".join(each for each in text if each.isprintable() or each.isspace())
    text = " ".join(re.sub("[<>]", " ", _hide(" ".join(text.split()), secrets)).split())
    return text if len(text) <= longest else text[: longest - 3] + "..."


def _hide(text: str, secrets: Sequence[str]) -> str:
    forms = {form for each in secrets for form in (each, quote(each, safe=""), quote_plus(each))}
    longest_first = sorted(filter(str.strip, forms), key=len, reverse=True)
    for form in longest_first:
        text = re.sub(_pattern(form), HIDDEN, text, flags=re.IGNORECASE | re.ASCII)
    for form in longest_first:
        for size in range(len(form) - 1, _SHORTEST_PART - 1, -1):
            if text.endswith(form[:size]):
                return text[:-size] + HIDDEN
    return text


def _pattern(secret: str) -> str:
    """Matches `secret` with spaces anywhere, and its letters beyond ASCII in any encoding."""
    parts = re.findall(r"[^\0-\x7f]+|.", "".join(secret.split()))
    return r"\s*".join(
        re.escape(part) if part.isascii() else rf"[^\0-\x7f]{{1,{4 * len(part)}}}" for part in parts
    )
