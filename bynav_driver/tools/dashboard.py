"""Draws the monitor's view. It fits 80 columns by 24 lines."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from math import hypot, sqrt
from statistics import mean
from typing import Any

from rich import box
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from bynav_driver import protocol as p
from bynav_driver.link.budget import capacity
from bynav_driver.link.playback import Playback
from bynav_driver.link.receiver import Receiver
from bynav_driver.link.traffic import Flow, Traffic
from bynav_driver.nav.solutions import Quality
from bynav_driver.tools import wording
from bynav_driver.tools.monitor import Draw, Watch
from bynav_driver.tools.study import INS_LOGS, antenna_heading
from bynav_driver.topics.health import Finding, Level

_STALE = 3.0  # s
_ROWS = 7  # in each panel
_BARS = "▁▂▃▄▅▆▇█"
_WEAKEST, _FAIR, _STRONG, _STRONGEST = 20.0, 30.0, 38.0, 52.0  # dB-Hz
_FIX_STYLES = {Quality.NONE: "red", Quality.RTK_FIXED: "green", Quality.RTK_FLOAT: "cyan"}
_Rows = dict[str, str | Text]


@contextmanager
def display() -> Iterator[Draw]:
    """Redraws a terminal, and leaves the last view on it; elsewhere prints one after another."""
    if not sys.stdout.isatty():
        yield _print_snapshot
        return
    console, last = Console(), None
    live = Live(console=console, screen=True, auto_refresh=False)

    def draw(watch: Watch, link: Receiver | Playback, findings: list[Finding]) -> None:
        nonlocal last
        last = _view(watch, link, findings, console, _ROWS)
        live.start()
        live.update(last, refresh=True)

    try:
        yield draw
    finally:
        live.stop()
        if last is not None:
            console.print(last)


def _print_snapshot(watch: Watch, link: Receiver | Playback, findings: list[Finding]) -> None:
    console = Console(width=100, color_system=None, force_terminal=False)
    with console.capture() as capture:
        console.print(_view(watch, link, findings, console, None))
    print("\n".join(map(str.rstrip, capture.get().splitlines())) + "\n", flush=True)


def _view(
    watch: Watch,
    link: Receiver | Playback,
    findings: list[Finding],
    console: Console,
    log_rows: int | None,
) -> RenderableType:
    traffic, flow = link.traffic, link.traffic.flow()
    with watch.lock:
        title, position = _title(watch, link), _position(watch, traffic)
        attitude = _attitude(watch, traffic)
    satellites = _satellites(watch, traffic, plain=not console.encoding.startswith("utf"))
    logs = _logs(flow, log_rows)
    grid = Table.grid(expand=True)
    grid.add_column(ratio=1)
    grid.add_column(ratio=1)
    grid.add_row(_panel("Position", _table(position)), _panel("Attitude", _table(attitude)))
    grid.add_row(_panel("Satellites", _table(satellites)), _panel("Logs, Hz", logs, logs.row_count))
    return Group(title, grid, _link(link, flow), *_problems(findings))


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


def _newest(traffic: Traffic, *kinds: type) -> Any:
    return next(filter(None, (traffic.latest(kind, _STALE) for kind in kinds)), None)


def _title(watch: Watch, link: Receiver | Playback) -> Table:
    context, version = watch.mapper.context, link.traffic.latest(p.Version, float("inf"))
    name = str(watch.source) if watch.source.live else watch.source.path.rpartition("/")[2]
    parts = (name, link.port if isinstance(link, Receiver) else None, version and version.firmware)
    clock = "time unknown"
    if context.stamper.newest_time and not context.gps.is_doubtful:
        clock = wording.utc(context.gps.to_utc(context.stamper.newest_time))
        clock = clock.partition(" ")[2] if context.gps.date_is_guessed else clock
    line = Table.grid(expand=True, padding=(0, 1), pad_edge=True)
    line.add_column(ratio=1, no_wrap=True, style="bold", overflow="crop")
    line.add_column()
    line.add_row(Text(wording.printable("  ".join(filter(None, parts)))), clock)
    return line


def _position(watch: Watch, traffic: Traffic) -> _Rows:
    rows: _Rows = dict.fromkeys(
        ("Fix", "Latitude", "Longitude", "Height", "Accuracy", "Speed", "Corrections"), "-"
    )
    fixes, motion = watch.mapper.fixes, watch.mapper.context.inertial.motion
    record = _newest(traffic, p.BestPos, p.InsPvaX, p.BestGnssPos, p.Gga)
    if fixes.last is None or record is None:
        return rows | {"Fix": Text("no position arrives", "red")}
    time, fix = fixes.last
    style = f"bold {_FIX_STYLES.get(fix.quality, 'yellow')}"
    kind = getattr(record, "position_type", None)
    rows["Fix"] = Text.assemble((wording.FIX_NAMES[fix.quality], style), f" {kind or ''}")
    gnss = _newest(traffic, p.BestGnssPos, p.BestPos, p.Gga)
    if gnss and gnss.differential_age:
        rows["Corrections"] = f"{gnss.differential_age:.1f} s old"
    elif gnss:
        rows["Corrections"] = "in use" if fix.quality >= Quality.DIFFERENTIAL else "none"
    if not fix.quality:
        return rows
    latitude, longitude, height = fix.place
    spread = (wording.length(sqrt(each)) for each in (sum(fix.variance[:2]), fix.variance[2]))
    rows["Latitude"], rows["Longitude"] = f"{latitude:.8f}°", f"{longitude:.8f}°"
    rows["Height"] = f"{height:.3f} m, ellipsoid"
    rows["Accuracy"] = "{} H, {} V".format(*spread) + " (est.)" * fix.approximate
    then, velocity = (
        (motion.time, motion.velocity) if motion else watch.mapper.gps.velocity or (0, None)
    )
    if velocity and abs(time - then) < _STALE * 1e9:
        speed = hypot(*velocity[:2])
        rows["Speed"] = f"{speed:.2f} m/s, {speed * 3.6:.1f} km/h"
    return rows


def _attitude(watch: Watch, traffic: Traffic) -> _Rows:
    rows: _Rows = dict.fromkeys(
        ("INS", "Roll", "Pitch", "Azimuth", "Heading", "Baseline", "IMU"), "-"
    )
    if ins := _newest(traffic, *INS_LOGS):
        good = ins.ins_status is p.InsStatus.INS_SOLUTION_GOOD
        rows["INS"] = Text(ins.ins_status.name, "bold green" if good else "bold yellow")
        for name in ("roll", "pitch", "azimuth") if watch.mapper.context.inertial.motion else ():
            spread = getattr(ins, f"{name}_stddev", None)
            rows[name.title()] = f"{getattr(ins, name):7.2f}°" + (
                (spread and f" ±{spread:.2f}°") or ""
            )
    elif watch.mapper.context.has_ins is False:
        rows["INS"] = "none"
    if record := _newest(traffic, p.Heading2, p.Heading, p.Ksxt, p.Hdt):
        heading = antenna_heading(record)
        rows["Heading"] = "none" if heading is None else f"{heading:7.2f}° two antennas"
        if heading is not None and getattr(record, "baseline_length", 0.0) > 0.0:
            rows["Baseline"] = f"{record.baseline_length:7.3f} m {record.position_type}"
    scaling = watch.mapper.imu.scaling
    known = (wording.printable(scaling.model), f"{scaling.rate:g} Hz" if scaling.rate else "")
    rows["IMU"] = ", ".join(filter(None, known)) or "-"
    return rows


def _satellites(watch: Watch, traffic: Traffic, plain: bool) -> _Rows:
    rows: _Rows = {"Used": "-"}
    if record := _newest(traffic, p.BestGnssPos, p.BestPos, p.Gga):
        tracked = getattr(record, "satellites_tracked", None)
        hdop = getattr(_newest(traffic, p.Dop, p.Gga, p.PsrDop), "hdop", None)
        rows["Used"] = (
            f"{record.satellites_used or 0}"
            + (f" of {tracked}" if tracked else "")
            + (f", HDOP {hdop:.1f}" if hdop else "")
        )
    strengths = watch.strengths()
    for system, each in strengths.items():
        bars = () if plain else map(_bar, each)
        rows[system] = Text.assemble(f"{len(each):2} at {mean(each):2.0f} dB-Hz ", *bars)
    return rows if strengths else rows | {"Signals": "need GSV or TRACKSTAT"}


def _bar(strength: float) -> tuple[str, str]:
    level = int((strength - _WEAKEST) / (_STRONGEST - _WEAKEST) * len(_BARS))
    colour = "green" if strength >= _STRONG else "yellow" if strength >= _FAIR else "red"
    return _BARS[min(max(level, 0), len(_BARS) - 1)], colour


def _logs(flow: Flow, rows: int | None) -> Table:
    arriving = sorted((name, rate) for name, rate in flow.rates.items() if rate)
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


def _link(link: Receiver | Playback, flow: Flow) -> Text:
    stats, load = link.traffic.stats, f"{wording.size(flow.bytes_per_second)}/s"
    errors = {"damaged frame": stats.checksum_errors + stats.malformed, "gap": link.traffic.gaps}
    if isinstance(link, Receiver):
        errors["reconnection"] = link.connection.reconnections
        if baud := link.connection.transport.baud:
            load += f", {flow.bytes_per_second / capacity(baud):.0%} of {baud} baud"
    line = Text.assemble((" Link ", "bold"), load, no_wrap=True, overflow="crop")
    for noun, count in errors.items():
        line.append(f"  {wording.counted(count, noun)}", "yellow" if count else "dim")
    return line


def _problems(findings: list[Finding]) -> list[Text]:
    lines = [
        Text.assemble(
            (f" {each.level.name} ", "bold red" if each.level is Level.ERROR else "bold yellow"),
            wording.printable(f"{each.name}: {problem}"),
        )
        for each in sorted(findings, key=lambda each: -each.level)
        for problem in each.problems
    ]
    return lines or [Text(" No problem found.", "green")]
