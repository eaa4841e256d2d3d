"""GPX 1.1: one track, with a segment for each stretch without a gap."""

from collections.abc import Iterable, Iterator

import numpy as np

from bynav_driver.tools.export.cells import dates, for_xml, lines, numbers
from bynav_driver.trajectory import Trajectory

_HEAD = """<?xml version="1.0" encoding="UTF-8"?>
<gpx version="1.1" creator="bynav export" xmlns="http://www.topografix.com/GPX/1/1">
<trk><name>{name}</name>
<trkseg>
"""


def pieces(parts: Iterable[Trajectory], name: str) -> Iterator[bytes]:
    """The file's bytes. A height that is not known to be above sea level is left out."""
    yield _HEAD.format(name=for_xml(name)).encode()
    segment = 0
    for part in parts:
        is_new = np.diff(part.segment, prepend=segment) != 0
        segment = part.segment[-1]
        columns = (
            ["</trkseg>\n<trkseg>\n" if each else "" for each in is_new],
            [f'<trkpt lat="{each}"' for each in numbers(part.latitude, 9)],
            [f' lon="{each}">' for each in numbers(part.longitude, 9)],
            _elements("ele", numbers(part.sea_level_height, 4)),
            _elements("time", dates(part.utc, "us")),
            _elements("geoidheight", numbers(part.undulation, 4)),
            [f"<type>{each}</type></trkpt>" for each in part.fix_type],
        )
        yield lines(columns, "")
    yield b"</trkseg>\n</trk>\n</gpx>\n"


def _elements(tag: str, texts: Iterable[str]) -> list[str]:
    return [each and f"<{tag}>{each}</{tag}>" for each in texts]
