"""The report's figures, as SVG."""

import io
import time
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from math import ceil, degrees, nan
from statistics import median
from typing import Any, NamedTuple

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from bynav_driver.nav.imu.model import ImuScaling
from bynav_driver.nav.values import FixType
from bynav_driver.tools.common.analysis import Analysis
from bynav_driver.tools.common.series import Series
from bynav_driver.tools.common.wording import FIX_COLOURS

_LINES = ("#0072b2", "#d55e00", "#009e73")
_INK, _GAP = "#3b4554", "#c8321e"
_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "bynav",
    "font.size": 9,
    "font.family": "sans-serif",
    "text.color": _INK,
    "axes.labelcolor": _INK,
    "axes.edgecolor": "#c5cbd3",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#e9ecf0",
    "xtick.color": _INK,
    "ytick.color": _INK,
    "legend.frameon": False,
}
# Inches. Every time axis has the same place, so that the plots line up down the page.
_WIDTH, _LEFT, _RIGHT, _ABOVE, _BELOW, _PANEL = 11.0, 1.15, 0.15, 0.3, 0.45, 1.35
_TICK_STEPS = 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600, 43200  # s
_AXES = ("x (forward)", "y (left)", "z (up)")


class _Curve(NamedTuple):
    """One column of a series, multiplied by `scale`, as one line of a plot."""

    label: str
    series: Series
    column: int = 0
    scale: float = 1.0


class _Panel(NamedTuple):
    """One set of axes, and the curves that share its unit."""

    unit: str
    curves: list[_Curve]
    kind: str = ""  # log, count (from zero) or bearing


class Plot(NamedTuple):
    """One titled section of the report. Its `svg` is empty where there is nothing to draw."""

    title: str
    caption: str  # without `svg`, what the recording lacks
    svg: str = ""


def track(analysis: Analysis) -> str:
    """The track seen from above and coloured by fix type, as SVG. It needs at least one fix."""
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(_WIDTH, 6.2))
        axes = figure.add_axes((0.07, 0.08, 0.92, 0.91))
        points = analysis.track.points
        lines: dict[FixType, list[tuple[float, float]]] = {}
        for early, late in pairwise([points[0], *points]):
            line, start = lines.setdefault(late.quality, []), (early if late.joined else late)[:2]
            if not line or line[-1] != start:
                line += [(nan, nan), start]
            line.append(late[:2])
        for quality in sorted(lines, reverse=True):  # the worse on top, where laps overlap
            east, north = zip(*lines[quality], strict=True)
            axes.plot(east, north, color=FIX_COLOURS[quality], lw=2.2, solid_capstyle="round")
        for point, marker, label in ((points[0], "o", "start"), (points[-1], "s", "end")):
            face = "white" if label == "start" else _INK
            axes.plot(point.east, point.north, marker, mfc=face, mec=_INK, ms=6, label=label)
        axes.update_datalim([(-0.05, -0.05), (0.05, 0.05)])
        axes.set_aspect("equal", adjustable="datalim")
        axes.set(xlabel="east, m", ylabel="north, m")
        axes.legend(loc="best", handletextpad=0.1)
        return _svg(figure)


def time_plots(analysis: Analysis, scaling: ImuScaling) -> list[Plot]:
    """The plots against time, in the order of the page."""
    with matplotlib.rc_context(_STYLE):
        plots = [
            Plot(title, caption, _panels(analysis, drawn))
            if (drawn := [panel for panel in panels if panel.curves])
            else Plot(title, f"Nothing to plot: this needs {needs}.")
            for title, caption, needs, panels in _contents(analysis, scaling)
        ]
        return [*plots, _availability(analysis)]


def _contents(
    analysis: Analysis, scaling: ImuScaling
) -> Iterator[tuple[str, str, str, list[_Panel]]]:
    def curves(name: str, *labels: str, first: int = 0, scale: float = 1.0) -> list[_Curve]:
        if name not in analysis.series:
            return []
        return [
            _Curve(each, analysis.series[name], first + n, scale) for n, each in enumerate(labels)
        ]

    yield (
        "Accuracy",
        "One standard deviation, by the receiver's own estimate; from HDOP where it gives none.",
        "a fix with a time",
        [
            _Panel("deviation, m", curves("accuracy", "horizontal", "vertical"), "log"),
            _Panel("age, s", curves("correction age", "corrections"), "count"),
        ],
    )
    counts = (
        curves("satellites BESTGNSSPOS", "used", "tracked")
        or curves("satellites BESTPOS", "used", "tracked")
        or curves("satellites BESTPVT", "used", "tracked")
        or curves("satellites GGA", "used")
    )
    yield "Satellites", "", "BESTPOS or GGA", [_Panel("satellites", counts, "count")]
    speeds = curves("INS speed", "INS") + curves("GNSS speed", "GNSS")
    yield "Speed", "Over ground.", "an aligned INS, a velocity log or RMC", [_Panel("m/s", speeds)]
    bearings = curves("attitude", "INS azimuth", first=2) + curves("heading", "antenna heading")
    yield (
        "Attitude",
        "As the receiver states it: azimuth and heading run clockwise from north.",
        "an aligned INS or a dual-antenna heading",
        [
            _Panel("degrees", curves("attitude", "roll", "pitch")),
            _Panel("degrees", bearings, "bearing"),
        ],
    )
    name, caption, units, scales = _imu(analysis, scaling)
    lines = [
        curve
        for n, (axis, scale) in enumerate(zip(_AXES * 2, scales, strict=True))
        for curve in curves(name, axis, first=n, scale=scale)
    ]
    panels = [_Panel(units[0], lines[:3]), _Panel(units[1], lines[3:])]
    yield "IMU", caption, "RAWIMU or CORRIMUDATA", panels


def _imu(analysis: Analysis, scaling: ImuScaling) -> tuple[str, str, tuple[str, str], list[float]]:
    units = "m/s²", "°/s"
    if "raw IMU" in analysis.series and scaling.accel:
        caption = "Specific force and turn rate, in the IMU's own axes."
        gyros = map(degrees, (scaling.gyro, scaling.gyro, scaling.gyro_z))
        return "raw IMU", caption, units, [*[scaling.accel] * 3, *gyros]
    if "corrected IMU" not in analysis.series:
        caption = "In counts, since the IMU's scale is not known: give -p imu.model:=MODEL."
        return "raw IMU", caption, ("accelerometer", "gyro"), [1.0] * 6
    caption, rate = "Acceleration without gravity, and turn rate.", scaling.rate
    if not rate:
        caption += " For each sample, since the IMU's rate is not known: give -p imu.rate:=HZ."
        units, rate = ("m/s a sample", "° a sample"), 1.0
    return "corrected IMU", caption, units, [rate] * 3 + [degrees(rate)] * 3


def _frame(analysis: Analysis, heights: Sequence[float]) -> tuple[Figure, list[Any]]:
    total = sum(heights) + _ABOVE * len(heights) + _BELOW
    figure, top = Figure(figsize=(_WIDTH, total)), total
    stack: list[Any] = []
    end = max(analysis.duration, 1.0)
    # Sessions that are put end to end have no one UTC.
    zero = None if analysis.jumps or analysis.utc_at_zero is None else analysis.utc_at_zero / 1e9
    step = next((each for each in _TICK_STEPS if end / each <= 10), 86400 * ceil(end / 864_000))
    first = -(zero or 0.0) % step
    marks = [first + n * step for n in range(int((end - first) // step) + 1)]
    form = "%H:%M:%S" if step < 60 else "%H:%M" if end < 86400 else "%d %b %H:%M"

    def label(value: float, _place: int) -> str:
        return (
            f"{value:g}" if zero is None else time.strftime(form, time.gmtime(round(zero + value)))
        )

    for height in heights:
        top -= height + _ABOVE
        place = _LEFT / _WIDTH, top / total, 1 - (_LEFT + _RIGHT) / _WIDTH, height / total
        axes = figure.add_axes(place, xlim=(0, end), xticks=marks)
        axes.xaxis.set_major_formatter(FuncFormatter(label))
        axes.tick_params(length=0, which="both", labelbottom=len(stack) == len(heights) - 1)
        stack.append(axes)
    stack[-1].set_xlabel("seconds from the start" if zero is None else "UTC")
    return figure, stack


def _panels(analysis: Analysis, panels: list[_Panel]) -> str:
    figure, stack = _frame(analysis, [_PANEL] * len(panels))
    for axes, panel in zip(stack, panels, strict=True):
        for curve, colour in zip(panel.curves, _LINES, strict=False):
            _draw(axes, curve, colour, wraps=panel.kind == "bearing")
        if panel.kind in ("count", "bearing") and len(axes.lines) > 1:
            axes.lines[1].set_dashes((4, 3))  # the two often coincide
        axes.set_ylabel(panel.unit)
        axes.legend(
            loc="lower right", bbox_to_anchor=(1, 1), ncol=3, borderaxespad=0, borderpad=0.2
        )
        if panel.kind == "log":
            axes.set_yscale("log")
            low, high = axes.dataLim.intervaly
            axes.set_ylim(low / 2.2, high * 2.2)
            steps = (1.0, 2.0, 5.0) if high < 30 * low else (1.0,)
            axes.yaxis.set_major_locator(LogLocator(subs=steps))
            axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axes.yaxis.set_minor_formatter(NullFormatter())
        elif panel.kind == "bearing":
            axes.set(ylim=(0, 360), yticks=range(0, 361, 90))
        elif panel.kind == "count":
            axes.set_ylim(0, axes.dataLim.ymax * 1.1 + 1)
            axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    return _svg(figure)


def _draw(axes: Any, curve: _Curve, colour: str, wraps: bool) -> None:
    """A line of samples, over a band that holds every sample. A gap breaks both."""
    bins, column = curve.series.bins(), curve.column
    usual = median([late.time - early.time for early, late in pairwise(bins)] or [0.0])
    rows: list[tuple[float, ...]] = []
    for early, late in pairwise([bins[0], *bins]):
        jumps = wraps and abs(late.last[column] - early.last[column]) > 180.0
        if jumps or late.first_time - early.time > 2.5 * usual:
            rows.append((nan,) * 4)
        rows.append((late.time, *(curve.scale * row[column] for row in late[2:])))
    times, last, low, high = zip(*rows, strict=True)
    marker = "o" if len(bins) < 30 else ""
    axes.plot(
        times,
        last,
        color=colour,
        lw=1.1,
        label=curve.label,
        marker=marker,
        ms=3,
        clip_on=not marker,
    )
    if not wraps and any(each.low != each.high for each in bins):
        axes.fill_between(times, low, high, color=colour, alpha=0.25, lw=0)


def _availability(analysis: Analysis) -> Plot:
    logs = {name: log for name, log in sorted(analysis.logs.items()) if log.period}
    if not logs:
        return Plot("Data gaps", "Nothing to plot: this needs a log that comes at a steady rate.")
    labels = ["fix type", *logs]
    figure, (axes,) = _frame(analysis, [0.23 * len(labels)])
    least = analysis.duration / 500  # so that one lost frame in an hour still shows
    for quality, spans in _fix_spans(analysis).items():
        axes.broken_barh(spans, (-0.3, 0.6), color=FIX_COLOURS[quality], lw=0)
    for row, log in enumerate(logs.values(), 1):
        first = log.first or 0.0
        axes.broken_barh([(first, log.last - first)], (row - 0.3, 0.6), color="#b9cde0", lw=0)
        gaps = [(start, max(length, least)) for length, start in log.longest_gaps]
        axes.broken_barh(gaps, (row - 0.4, 0.8), color=_GAP, lw=0)
    axes.set(yticks=range(len(labels)), yticklabels=labels, ylim=(len(labels) - 0.4, -0.6))
    axes.yaxis.grid(False)
    return Plot("Data gaps", "While each log ran. Red marks where it skipped.", _svg(figure))


def _fix_spans(analysis: Analysis) -> dict[FixType, list[tuple[float, float]]]:
    bins = analysis.series["quality"].bins() if "quality" in analysis.series else []
    usual = median([late.time - early.time for early, late in pairwise(bins)] or [0.0])
    spans: dict[FixType, list[tuple[float, float]]] = {}
    for worst, run in groupby(bins, lambda each: each.low[0]):
        mine = spans.setdefault(FixType(int(worst)), [])
        for index, each in enumerate(run):
            joins = index and each.first_time - sum(mine[-1]) < 1.5 * usual
            start = mine.pop()[0] if joins else each.first_time
            mine.append((start, each.time + usual - start))
    return spans


def _svg(figure: Figure) -> str:
    text = io.StringIO()
    figure.savefig(text, format="svg", metadata={"Date": None, "Creator": None})
    return text.getvalue()
