"""Tells a misspelled name of one of our parameters from the name of another node's.

A name is ours if it is in one of our groups (`imu.frequency`), is a letter or two off
(`publish_ft`), has its group cut short, drawn out or missing (`lever.ant1`, `ant1`), is nested too
deeply (`bynav_driver.source`), or looks like a password. An everyday word without a group, such as
`rate` or `port`, is left to other nodes.
"""

import re
from collections.abc import Collection
from functools import lru_cache

# Members of our groups that other nodes have as whole names, so alone they say nothing.
_EVERYDAY = frozenset(
    "base clock datum depth host model offset path port position prefix rate timeout topic type "  # noqa: SIM905
    "transform_tolerance user vehicle version world".split()
)
# What a section nested one level too deep puts before each name.
_WRAPPER = re.compile(r"(/?(bynav\w*|ros_+parameters|\*+)[./])+")


def is_meant_for_us(name: str, ours: Collection[str]) -> bool:
    """Whether `name`, which is not in `ours`, is a mistake rather than another node's."""
    first = name.partition(".")[0]
    return (
        is_password(name)
        or bool(_WRAPPER.match(name))
        or any(each.startswith(f"{first}.") for each in ours)
        or bool(near_misses(name, ours))
    )


def is_password(name: str) -> bool:
    """Whether the name looks like that of a password, which must never be a parameter."""
    return name.lower().endswith(("password", "passwd"))


def near_misses(name: str, ours: Collection[str]) -> list[str]:
    """Those of `ours` that `name` is closest to, if it is close to any."""
    if wrapper := _WRAPPER.match(name):
        name = name[wrapper.end() :]
    mistakes = {each: count for each in ours if (count := _mistakes(name, each)) is not None}
    return [each for each, count in mistakes.items() if count == min(mistakes.values())]


def _mistakes(name: str, our: str) -> int | None:
    """How many mistakes make `name` out of our parameter's name, or None if they are not alike."""
    if (count := _typos(name, our)) is not None:
        return count
    our_group, _, our_member = our.rpartition(".")
    group, _, member = name.rpartition(".")
    if not our_group:
        return None
    if not group:
        if name in _EVERYDAY:
            return None
        # A short word is one letter away from too many others: `imu0`, `ant3`, `rate`.
        if len(our_member) < 8:
            return 1 if name == our_member else None
        count = _typos(name, our_member, most=1)
        return None if count is None else count + 1
    # The group is cut short or drawn out: `lever.ant1`, `odometry.origin`.
    shorter, longer = sorted((group.lower(), our_group), key=len)
    is_alike = group.isalpha() and len(shorter) >= 3 and longer.startswith(shorter)
    return 2 if is_alike and member == our_member else None


def _typos(name: str, our: str, most: int = 2) -> int | None:
    """How many letters are missing, added, wrong or swapped, or None if too many are.

    Punctuation and letter case do not count.
    """
    a, b = _letters(name), _letters(our)
    if abs(len(a) - len(b)) > most:
        return None
    if len(b) < 10:
        most = 1
    return next((count for count in range(most + 1) if _is_within(a, b, count)), None)


@lru_cache(maxsize=1024)
def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _is_within(a: str, b: str, edits: int) -> bool:
    while a and b and a[0] == b[0]:
        a, b = a[1:], b[1:]
    if a == b:
        return True
    if not edits or abs(len(a) - len(b)) > edits:
        return False
    rests = [(a[1:], b), (a, b[1:]), (a[1:], b[1:])]
    if a[:2] == b[:2][::-1]:
        rests.append((a[2:], b[2:]))
    return any(_is_within(*rest, edits - 1) for rest in rests)
