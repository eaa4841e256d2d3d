"""The heading's offsets and the commands that set them."""

import pytest

from bynav_driver.protocol.commands import CommandError
from bynav_driver.settings import load_settings
from bynav_driver.settings.heading_offset import check_keeps_offsets


@pytest.mark.parametrize(
    ("sent", "configure", "offsets"),
    [
        (["ECUTOFF 5", "HEADINGOFFSET"], True, (10, 1)),
        (["HEADINGOFFSET 20 2", " headingoffset  -30 3"], True, (-30, 3)),
        (["HEADINGOFFSET 0"], True, (0, 0)),
        (["HEADINGOFFSET 20 2", "HEADINGOFFSET 999"], True, (20, 2)),
        (["HEADINGOFFSET 20 2"], False, (10, 1)),
    ],
)
def test_the_last_valid_command_that_is_sent_sets_them(sent, configure, offsets):
    given = {"heading.offset": 10, "heading.pitch_offset": 1, "configure": configure}
    heading = load_settings({**given, "startup_commands": sent}).heading
    assert (heading.offset, heading.pitch_offset) == offsets


@pytest.mark.parametrize(
    "line", ["HEADINGOFFSET 10", "headingoffset -10 1", "HEADINGOFFSET10 1", "HEADINGOFFSET nan"]
)
def test_a_line_that_could_change_them_is_refused(line):
    heading = load_settings({"heading.offset": 10, "heading.pitch_offset": 1}).heading
    for harmless in ("HEADINGOFFSET 10.0 1", "HEADINGOFFSET ", "LOG HEADINGOFFSET ONCE"):
        check_keeps_offsets(harmless, heading)
    with pytest.raises(CommandError, match="takes out HEADINGOFFSET 10 1"):
        check_keeps_offsets(line, heading)
