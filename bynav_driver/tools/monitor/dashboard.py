"""Draws the monitor's view. It fits 80 columns by 24 lines."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from math import degrees, hypot, isnan, sqrt
from statistics import mean
from typing import Any

from rich import box
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from bynav_driver import protocol as p
from bynav_driver.health.journal import readiness_words
from bynav_driver.health.problem import Problem, Severity
from bynav_driver.health.rules import problems
from bynav_driver.health.status import Status
from bynav_driver.link.source import Source
from bynav_driver.link.traffic import Throughput
from bynav_driver.nav.sources.table import GNSS_POSITION, HEADING, INS, POSITION, VELOCITY
from bynav_driver.nav.status import NavStatus
from bynav_driver.nav.values import UNMEASURED, FixType
from bynav_driver.receiver.budget import capacity
from bynav_driver.tools.common import wording
from bynav_driver.tools.monitor.view import Draw

_ROWS = 7  # in each panel
_ANGLES = "roll", "pitch", "azimuth"
_BARS = "▁▂▃▄▅▆▇█"
_WEAKEST, _FAIR, _STRONG, _STRONGEST = 20.0, 30.0, 38.0, 52.0  # dB-Hz
_FIX_STYLES = {FixType.NONE: "red", FixType.RTK_FIXED: "green", FixType.RTK_FLOAT: "cyan"}
_Rows = dict[str, str | Text]
_Strengths = dict[str, list[float]]


@contextmanager
def display() -> Iterator[Draw]:
    """Gives the function that draws a view.

    A terminal is redrawn, and keeps the last view. Any other output gets one view after another.
    """
    if not sys.stdout.isatty():
        yield _print_snapshot
        return
    console, last = Console(), None
    live = Live(console=console, screen=True, auto_refresh=False)

    def draw(source: Source, status: Status, strengths: _Strengths) -> None:
        nonlocal last
        last = _view(source, status, strengths, console, _ROWS)
        live.start()
        live.update(last, refresh=True)

    try:
        yield draw
    finally:
        live.stop()
        if last is not None:
            console.print(last)


def _print_snapshot(source: Source, status: Status, strengths: _Strengths) -> None:
    console = Console(width=100, color_system=None, force_terminal=False)
    with console.capture() as capture:
        console.print(_view(source, status, strengths, console, None))
    print("\n".join(map(str.rstrip, capture.get().splitlines())) + "\n", flush=True)


def _view(
    source: Source, status: Status, strengths: _Strengths, console: Console, log_rows: int | None
) -> RenderableType:
    nav, throughput = status.nav, status.throughput
    title, position, attitude = _title(source, status), _position(nav), _attitude(nav)
    satellites = _satellites(nav, strengths, plain=not console.encoding.startswith("utf"))
    logs = _logs(throughput, log_rows)
    grid = Table.grid(expand=True)
    grid.add_column(ratio=1)
    grid.add_column(ratio=1)
    grid.add_row(_panel("Position", _table(position)), _panel("Attitude", _table(attitude)))
    grid.add_row(_panel("Satellites", _table(satellites)), _panel("Logs, Hz", logs, logs.row_count))
    return Group(title, grid, _link(status), _verdict(nav), *_problems(problems(status)))


def _panel(title: str, table: Table, rows: int = _ROWS) -> Panel:
    heading = Text(title, "bold not dim")
    height = max(rows, _ROWS) + 2
    return Panel(
        table, box.ROUNDED, title=heading, title_align="left", height=height, border_style="dim"
    )


def _table(rows: _Rows) -> Table:
    table = Table.grid(padding=(0, 1), expand=True)
    table.add_column(style="dim", no_wrap=True)
    table.add_column(no_wrap=True, ratio=1, overflow="crop")
    for name, value in rows.items():
        table.add_row(name, value if isinstance(value, Text) else Text(value))
    return table


def _title(source: Source, status: Status) -> Table:
    name = str(source) if source.live else source.path.rpartition("/")[2]
    parts = name, status.receiver.port if status.receiver else None, status.nav.firmware
    time = status.nav.time
    clock = "time unknown" if time.utc is None else wording.utc(time.utc, with_date=time.has_date)
    line = Table.grid(expand=True, padding=(0, 1), pad_edge=True)
    line.add_column(ratio=1, no_wrap=True, style="bold", overflow="crop")
    line.add_column()
    line.add_row(Text(wording.printable("  ".join(filter(None, parts)))), clock)
    return line


def _gnss_record(nav: NavStatus) -> Any:
    """The position log that says most about the satellites and the corrections."""
    found = (nav.feeds[quantity].record for quantity in (GNSS_POSITION, POSITION))
    return next((each for each in found if hasattr(each, "differential_age")), nav.record(p.Gga))


def _position(nav: NavStatus) -> _Rows:
    rows: _Rows = dict.fromkeys(
        ("Fix", "Latitude", "Longitude", "Height", "Accuracy", "Speed", "Corrections"), "-"
    )
    feed = nav.feeds[POSITION]
    if not feed.log:
        return rows | {"Fix": Text("no position arrives", "red")}
    fix = feed.solution
    quality = FixType.of(fix) if fix else FixType.NONE
    style = f"bold {_FIX_STYLES.get(quality, 'yellow')}"
    kind = getattr(feed.record, "position_type", None)
    rows["Fix"] = Text.assemble((wording.FIX_NAMES[quality], style), f" {kind or ''}")
    if (gnss := _gnss_record(nav)) and gnss.differential_age:
        rows["Corrections"] = f"{gnss.differential_age:.1f} s old"
    elif gnss:
        rows["Corrections"] = "in use" if quality >= FixType.DIFFERENTIAL else "none"
    if not fix:
        return rows
    latitude, longitude, height = fix.place
    spread = (wording.length(sqrt(each)) for each in (sum(fix.variance[:2]), fix.variance[2]))
    rows["Latitude"], rows["Longitude"] = f"{latitude:.8f}°", f"{longitude:.8f}°"
    rows["Height"] = "-" if isnan(height) else f"{height:.3f} m, ellipsoid"
    rows["Accuracy"] = "{} H, {} V".format(*spread) + (" (est.)" if fix.approximate else "")
    motion, velocity = nav.feeds[INS].solution, nav.feeds[VELOCITY].solution
    if motion or velocity:
        speed = hypot(*motion.velocity[:2]) if motion else velocity.speed
        rows["Speed"] = f"{speed:.2f} m/s, {speed * 3.6:.1f} km/h"
    return rows


def _attitude(nav: NavStatus) -> _Rows:
    rows: _Rows = dict.fromkeys(
        ("INS", "Roll", "Pitch", "Azimuth", "Heading", "Baseline", "IMU"), "-"
    )
    ins, heading = nav.feeds[INS], nav.feeds[HEADING]
    if ins.log:
        state = ins.record.ins_status
        good = state is p.InsStatus.INS_SOLUTION_GOOD
        rows["INS"] = Text(state.name, "bold green" if good else "bold yellow")
    elif nav.frames.has_ins is False:
        rows["INS"] = "none"
    if ins.solution:
        for name, variance in zip(_ANGLES, ins.value.attitude_variance, strict=True):
            spread = f" ±{degrees(sqrt(variance)):.2f}°" if variance < UNMEASURED else ""
            rows[name.title()] = f"{getattr(ins.record, name):7.2f}°{spread}"
    if bearing := heading.solution:
        rows["Heading"] = f"{bearing.heading % 360.0:7.2f}° two antennas"
        if bearing.length:
            rows["Baseline"] = f"{bearing.length:7.3f} m {heading.record.position_type}"
    elif heading.log:
        rows["Heading"] = "none"
    known = (wording.printable(nav.imu.model), f"{nav.imu.rate:g} Hz" if nav.imu.rate else "")
    rows["IMU"] = ", ".join(filter(None, known)) or "-"
    return rows


def _satellites(nav: NavStatus, strengths: _Strengths, plain: bool) -> _Rows:
    rows: _Rows = {"Used": "-"}
    if record := _gnss_record(nav):
        tracked = getattr(record, "satellites_tracked", None)
        hdop = getattr(nav.record(p.Dop, p.Gga, p.PsrDop), "hdop", None)
        rows["Used"] = (
            f"{record.satellites_used or 0}"
            + (f" of {tracked}" if tracked else "")
            + (f", HDOP {hdop:.1f}" if hdop else "")
        )
    for system, each in strengths.items():
        bars = () if plain else map(_bar, each)
        rows[system] = Text.assemble(f"{len(each):2} at {mean(each):2.0f} dB-Hz ", *bars)
    return rows if strengths else rows | {"Signals": "need GSV or TRACKSTAT"}


def _bar(strength: float) -> tuple[str, str]:
    level = int((strength - _WEAKEST) / (_STRONGEST - _WEAKEST) * len(_BARS))
    colour = "green" if strength >= _STRONG else "yellow" if strength >= _FAIR else "red"
    return _BARS[min(max(level, 0), len(_BARS) - 1)], colour


def _logs(throughput: Throughput, rows: int | None) -> Table:
    arriving = sorted((name, rate) for name, rate in throughput.rates.items() if rate)
    cells = [(name, f"{rate:.1f}" if rate < 9.95 else f"{rate:.0f}") for name, rate in arriving]
    if rows and len(cells) > 2 * rows:
        cells[2 * rows - 1 :] = [(f"{len(cells) - 2 * rows + 1} more", "")]
    cells += [("", "")] * (len(cells) % 2)
    table = Table.grid(padding=(0, 1), expand=True)
    for _ in range(2):
        table.add_column(style="dim", no_wrap=True, ratio=1, overflow="crop")
        table.add_column(justify="right", no_wrap=True)
    half = len(cells) // 2
    for left, right in zip(cells[:half], cells[half:], strict=True):
        table.add_row(*left, *right)
    return table


def _link(status: Status) -> Text:
    rate = status.throughput.bytes_per_second
    load = f"{wording.size(rate)}/s"
    errors = {"damaged frame": status.stats.checksum_errors, "gap": status.gaps}
    if receiver := status.receiver:
        errors["reconnection"] = receiver.reconnections
        if receiver.baud:
            load += f", {rate / capacity(receiver.baud):.0%} of {receiver.baud} baud"
    line = Text.assemble((" Link ", "bold"), load, no_wrap=True, overflow="crop")
    for noun, count in errors.items():
        line.append(f"  {wording.counted(count, noun)}", "yellow" if count else "dim")
    return line


def _verdict(nav: NavStatus) -> Text:
    words = readiness_words(nav.readiness.doubts), "green" if nav.readiness.is_ready else "yellow"
    return Text.assemble((" Pose ", "bold"), words, no_wrap=True, overflow="ellipsis")


def _problems(found: list[Problem]) -> list[Text]:
    styles = {Severity.ERROR: "bold red", Severity.WARN: "bold yellow"}
    lines = [
        Text.assemble(
            (f" {each.severity.name} ", styles[each.severity]),
            wording.printable(f"{each.subject.value}: {each}"),
        )
        for each in sorted(found, key=lambda each: -each.severity)
    ]
    return lines or [Text(" No problem found.", "green")]
