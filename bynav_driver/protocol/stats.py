"""What a decoder has seen."""

from dataclasses import dataclass


@dataclass(slots=True)
class DecoderStats:
    """Running totals. Blank lines count as nothing."""

    frames: int = 0  # records of any kind but Text
    unknown: int = 0  # those of them that are Unknown
    checksum_errors: int = 0
    malformed: int = 0  # frames of a declared log, intact but short of an essential field
    skipped_bytes: int = 0  # bytes in no record, damaged and malformed frames included
    text_lines: int = 0
