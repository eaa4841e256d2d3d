"""What is wrong, and what to do about it."""

from enum import Enum, IntEnum
from typing import NamedTuple


class Severity(IntEnum):
    """What an operator should do: nothing, look into it soon, or stop relying on the data."""

    OK = 0
    WARN = 1
    ERROR = 2


class Subject(Enum):
    """The part of the system that a problem concerns. It names a status in `/diagnostics`."""

    LINK = "link"
    RATES = "rates"
    SOLUTION = "solution"
    INS = "INS"
    HEADING = "heading"
    READINESS = "readiness"
    TOPICS = "topics"
    TIME = "time"
    CORRECTIONS = "corrections"
    RECEIVER = "receiver"
    INSTALLATION = "installation"
    RECORDING = "recording"


class Problem(NamedTuple):
    """One thing that is wrong. Programs compare `code`; the text and the advice are for people."""

    subject: Subject
    code: str
    severity: Severity
    text: str
    advice: str = ""

    def __str__(self) -> str:
        return f"{self.text}: {self.advice}" if self.advice else self.text
