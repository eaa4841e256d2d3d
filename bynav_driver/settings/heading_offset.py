"""Keeps `heading.offset` and `heading.pitch_offset` equal to the receiver's HEADINGOFFSET.

The receiver cannot be asked for it, so the commands that set it are all there is to go by.
"""

import re
from dataclasses import replace

from bynav_driver.protocol import commands
from bynav_driver.settings.table import HeadingSettings, Settings

_NAME = "HEADINGOFFSET"


def following_startup_commands(settings: Settings) -> Settings:
    """The settings, with the offsets of the last HEADINGOFFSET that the set-up sends."""
    sent = settings.startup_commands if settings.configure else ()
    for text in reversed(sent):
        if offsets := _offsets(text):
            heading = replace(settings.heading, offset=offsets[0], pitch_offset=offsets[1])
            return replace(settings, heading=heading)
    return settings


def check_keeps_offsets(text: str, heading: HeadingSettings) -> None:
    """Raises CommandError if the line could give the receiver other offsets than these."""
    # How the firmware splits a line is not published, so any separator counts.
    sets_them = re.search(rf"(^|;)\W*{_NAME}\W*\w", text, re.IGNORECASE)
    if sets_them and _offsets(text) != (heading.offset, heading.pitch_offset):
        raise commands.CommandError(
            f"this would turn the heading, since the driver takes out {_NAME} "
            f"{heading.offset:g} {heading.pitch_offset:g} (heading.offset, heading.pitch_offset); "
            "put the command in startup_commands, or set those parameters to match, "
            "and restart the node"
        )


def _offsets(text: str) -> tuple[float, float] | None:
    """None unless it is a valid HEADINGOFFSET. A pitch that is left out is zero."""
    try:
        command = commands.parse(text)
    except commands.CommandError:
        return None
    if command.name != _NAME:
        return None
    return float(command.arguments["heading"]), float(command.arguments.get("pitch", 0.0))
