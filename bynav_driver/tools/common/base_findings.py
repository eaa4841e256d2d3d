"""What a base station's output says of it, for `doctor`, `report` and `base`."""

from collections.abc import Collection, Iterator
from math import hypot

from bynav_driver.corrections.stream import POSITIONS, Base, system_of
from bynav_driver.geo.geodesy import Place, TangentPlane
from bynav_driver.tools.common import wording
from bynav_driver.tools.common.finding import Finding, State

# A single-point fix is good to some metres. The geoid lies up to 100 m from the ellipsoid.
SUSPICIOUS, FAR_OFF = 12.0, 120.0  # m
_SLOWEST_OBSERVATIONS, _SLOWEST_POSITION = 2.0, 30.0  # s
_RUN_BASE = "`bynav base` sets one up"


def message_findings(base: Base, requested: Collection[int] = ()) -> Iterator[Finding]:
    """Whether rovers get what they need. `requested` are the messages that were due by now."""
    if not base.counts:
        cure = (
            f"as a base it needs a position, a fix and RTCM logs: {_RUN_BASE}. If it is to be a "
            "rover, send 'RTKTYPE ROVER', 'FIX NONE', SAVECONFIG and REBOOT"
        )
        yield Finding(
            "base", State.FAULT, "it is set as a base, and sends no RTCM", cure, "no RTCM"
        )
        return
    wrong = list(_wrong_messages(base, requested))
    yield from wrong
    listed = ", ".join(
        f"{number} every {wording.span(each)}"
        if (each := base.intervals.get(number)) and base.seconds
        else str(number)
        for number in sorted(base.counts)
    )
    if not wrong:
        yield Finding("base messages", State.OK, f"{listed}: {', '.join(base.signals)}")


def _wrong_messages(base: Base, requested: Collection[int]) -> Iterator[Finding]:
    subject, cure = "base messages", f"request 1006 and MSM such as 1074 each second; {_RUN_BASE}"
    intervals = {each: base.intervals.get(each, 0.0) for each in base.counts if system_of(each)}
    if not intervals:
        yield Finding(subject, State.FAULT, "there are no observations", cure, "no observations")
    elif not base.seconds:
        yield Finding(subject, State.UNCHECKED, "their rates need more than one epoch")
    elif slow := [str(each) for each in intervals if intervals[each] > _SLOWEST_OBSERVATIONS]:
        text = f"{', '.join(slow)} come up to {wording.span(max(intervals.values()))} apart"
        yield Finding(subject, State.WARNING, text, cure, "slow observations")
    if base.ecef is None:
        is_sure = base.seconds > _SLOWEST_POSITION
        text = f"no position (1005 or 1006) came in {wording.span(base.seconds)}"
        yield Finding(subject, State.FAULT if is_sure else State.WARNING, text, cure, "no position")
    elif base.seconds > _SLOWEST_POSITION * (1 + sum(base.counts.get(n, 0) for n in POSITIONS)):
        text = f"the position comes over {_SLOWEST_POSITION:g} s apart, and a rover waits for it"
        yield Finding(subject, State.WARNING, text, cure, "slow position")
    if absent := sorted(set(requested) - set(base.counts)):
        text = f"requested, but never came: {', '.join(map(str, absent))}"
        cure = "check that the licence and WORKFREQS allow those constellations"
        yield Finding(subject, State.WARNING, text, cure, "absent")


def position_findings(base: Base, measured: Place | None) -> Iterator[Finding]:
    """The position that the base states, against one that the receiver has measured."""
    if (stated := base.place) is None:
        if base.ecef:
            yield Finding("base position", State.FAULT, "it states all zeros", _RUN_BASE, "zeros")
        return
    text = f"it states {wording.place(stated)}"
    if measured is None:
        text += "; no log gives a measured position to compare that with"
        yield Finding("base position", State.UNCHECKED, text)
        return
    apart = hypot(*TangentPlane(stated).project(measured)[0])
    text += f", {wording.length(apart)} from where it measures itself"
    if apart <= SUSPICIOUS:
        yield Finding("base position", State.OK, text)
    else:
        cure = "check the digits, the kind of height and whether it has moved; `bynav base` sets it"
        yield Finding(
            "base position", State.FAULT if apart > FAR_OFF else State.WARNING, text, cure
        )
