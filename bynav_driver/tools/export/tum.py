"""The TUM format of SLAM benchmarks: a stamp, a position and a quaternion on each line."""

from collections.abc import Iterable, Iterator

from bynav_driver.tools.export.cells import lines, numbers, seconds
from bynav_driver.trajectory import Trajectory


def pieces(parts: Iterable[Trajectory], _name: str) -> Iterator[bytes]:
    """The file's bytes. It has no comment line, since not every reader skips one."""
    for part in parts:
        values = (numbers(each, 9) for each in (*part.position.T, *part.orientation.T))
        yield lines((seconds(part.stamp), *values), " ")
