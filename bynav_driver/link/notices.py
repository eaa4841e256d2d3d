"""Lasting problems of the link: each is logged once, and stays on show until it ends.

They are not part of `health`, because `receiver` and `corrections` raise them, and `health` imports
those to read their status.
"""

import logging
from typing import NamedTuple


class Notice(NamedTuple):
    """What is wrong, and what to do about it."""

    text: str
    advice: str = ""

    def __str__(self) -> str:
        return f"{self.text}: {self.advice}" if self.advice else self.text


class Notices:
    """The problems that last at present. Each is kept under a code for what it is about."""

    def __init__(self, log: logging.Logger) -> None:
        self.log = log
        self.current: dict[str, Notice] = {}

    def set(self, code: str, text: str, advice: str = "") -> None:
        """Raises a notice, and logs it unless it is unchanged. An empty `text` ends it."""
        notice = Notice(text, advice)
        if not text:
            self.current.pop(code, None)
        elif self.current.get(code) != notice:
            self.current[code] = notice
            self.log.warning(str(notice))
