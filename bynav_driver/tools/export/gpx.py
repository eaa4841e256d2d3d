"""GPX 1.1: one track, with a segment for each stretch without a gap."""

from collections.abc import Iterable, Iterator

import numpy as np

from bynav_driver.tools.export.cells import dates, joined, lines, numbers, only, texts
from bynav_driver.tools.export.escaping import for_xml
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
        height, undulation = part.sea_level_height, part.undulation
        yield lines(
            texts(is_new, lambda new: "</trkseg>\n<trkseg>\n" if new else ""),
            joined(b'<trkpt lat="', numbers(part.latitude, 9)),
            joined(b'" lon="', numbers(part.longitude, 9), b'">'),
            only(~np.isnan(height), b"<ele>", numbers(height, 4), b"</ele>"),
            only(~np.isnat(part.utc), b"<time>", dates(part.utc, 6), b"</time>"),
            only(
                ~np.isnan(undulation), b"<geoidheight>", numbers(undulation, 4), b"</geoidheight>"
            ),
            texts(part.fix_type, "<type>{}</type></trkpt>".format),
        )
    yield b"</trkseg>\n</trk>\n</gpx>\n"
