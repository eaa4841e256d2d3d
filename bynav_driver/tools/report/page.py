"""One HTML page about a recording. It loads nothing, and runs no script."""

import base64
from collections.abc import Iterable, Iterator
from html import escape
from statistics import median

from bynav_driver import __version__
from bynav_driver import protocol as p
from bynav_driver.health.status import Status
from bynav_driver.link.source import Drive, Source
from bynav_driver.nav.status import NavStatus
from bynav_driver.nav.values import FixType
from bynav_driver.recording.files import recording_size
from bynav_driver.tools.common import wording
from bynav_driver.tools.common.analysis import Analysis
from bynav_driver.tools.common.finding import Finding, State, verdict, worst_first
from bynav_driver.tools.report import plots

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = """
body { margin: 0; background: #f3f5f8; color: #1c2430; font: 15px/1.45 system-ui, sans-serif }
main { max-width: 1120px; margin: auto; padding: 24px 16px }
h1 { margin: 0; font-size: 26px; overflow-wrap: anywhere }
h2 { margin: 0 0 2px; font-size: 17px }
p { margin: 0 0 6px; color: #586374; overflow-wrap: anywhere }
section, .figures div { background: #fff; border: 1px solid #dfe3e9; border-radius: 8px }
section { margin-top: 12px; padding: 14px 18px; overflow-x: auto; break-inside: avoid }
img { display: block; width: 100% }
.wide { min-width: 720px }
.figures { display: grid; gap: 12px; margin: 16px 0 0;
  grid-template-columns: repeat(auto-fit, minmax(150px, 1fr)) }
.figures div { padding: 10px 16px }
dt { color: #586374; font-size: 13px }
dd { margin: 0; font-size: 22px; font-weight: 600; white-space: nowrap }
summary { margin-top: 6px; color: #586374; cursor: pointer }
.bar { display: flex; height: 14px; margin: 8px 0; border-radius: 4px; overflow: hidden }
.key { display: inline-block; margin-right: 16px }
.key i { display: inline-block; width: 10px; height: 10px; margin-right: 6px; border-radius: 2px }
table { width: 100%; border-collapse: collapse; font-size: 14px }
th, td { padding: 4px 12px 4px 0; text-align: left; vertical-align: baseline }
tr + tr > * { border-top: 1px solid #edf0f3 }
.numbers :is(th, td):not(:first-child) { text-align: right; font-variant-numeric: tabular-nums }
.checks td:first-child { width: 1%; white-space: nowrap }
.checks b { margin-right: 4px; font-weight: 600 }
.checks td span { color: #586374; overflow-wrap: anywhere }
.checks em { display: block; font-style: normal }
mark { padding: 1px 8px; border-radius: 9px; font-size: 12px; font-weight: 600 }
.ok { background: #d9f2e8; color: #00664a }
.unchecked { background: #edf0f3; color: #586374 }
.warning { background: #fdeec8; color: #7a5200 }
.fault { background: #fbdcd7; color: #a3200f }
footer { margin-top: 14px; color: #586374; font-size: 13px }
* { print-color-adjust: exact }
"""


def page(source: Source, analysis: Analysis, status: Status, findings: list[Finding]) -> str:
    """The whole report as HTML. `status` is the one at the recording's end."""
    name = _text(source.file.absolute().name)
    figures = (f"<div><dt>{k}</dt><dd>{v}</dd></div>" for k, v in _figures(analysis))
    sections = (
        _section(each.title, each.caption, _image(each.svg, each.title, "wide") if each.svg else "")
        for each in plots.time_plots(analysis, status.nav.imu)
    )
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{name}: Bynav report</title>
<link rel="icon" href="data:,">
<style>{_STYLE}</style>
</head>
<body><main>
<h1>{name}</h1>
<p>{" · ".join(map(_text, _origin(source.path, analysis, status.nav)))}</p>
{_findings(findings)}
<dl class="figures">{"".join(figures)}</dl>
{_track(analysis)}
{_readiness(analysis)}
{"".join(sections)}
{_logs(analysis, status.stats)}
<footer>Made by bynav {_text(__version__)}.</footer>
</main></body>
</html>
"""


def _text(text: str) -> str:
    return escape(wording.printable(text))


def _section(title: str, caption: str, body: str) -> str:
    paragraph = f"<p>{_text(caption)}</p>" if caption else ""
    return f"<section><h2>{title}</h2>{paragraph}{body}</section>\n"


def _image(svg: str, description: str, style: str = "") -> str:
    data = base64.b64encode(svg[svg.index("<svg") :].encode()).decode()
    return f'<img class="{style}" alt="{description}" src="data:image/svg+xml;base64,{data}">'


def _origin(path: str, analysis: Analysis, nav: NavStatus) -> Iterator[str]:
    if analysis.start is not None:
        start = wording.utc(analysis.start, with_date=nav.time.has_date)
        yield start if nav.time.has_date else f"{start}, date unknown"
    if nav.firmware:
        yield f"firmware {nav.firmware}"
    if nav.imu.model:
        yield f"IMU {nav.imu.model}"
    yield ("part of " if isinstance(path, Drive) and path.is_window else "") + wording.size(
        recording_size(path)
    )


def _figures(analysis: Analysis) -> Iterator[tuple[str, str]]:
    shares, series = analysis.shares(), analysis.series
    yield "Duration", wording.span(analysis.duration)
    moving = "INS speed" in series or "GNSS speed" in series
    yield "Distance", wording.length(analysis.distance) if moving else "–"
    for quality in (FixType.RTK_FIXED, FixType.RTK_FLOAT):
        yield f"Time in {wording.FIX_NAMES[quality]}", _percent(shares.get(quality, 0.0))
    yield "Ready to drive", _percent(analysis.verdicts["ready"] / (analysis.verdict_count or 1))
    spreads = [each.last[0] for each in series["accuracy"].bins()] if "accuracy" in series else []
    yield "Median horizontal σ", wording.length(median(spreads)) if spreads else "–"


def _percent(share: float) -> str:
    """Neither 0 nor 100 comes from rounding."""
    return f"{share:.0%}" if share in (0.0, 1.0) else f"{min(max(share, 0.001), 0.999):.1%}"


def _track(analysis: Analysis) -> str:
    shares = analysis.shares()
    bar = keys = ""
    for quality, colour in wording.FIX_COLOURS.items():
        if share := shares.get(quality):
            name = "No data" if quality is None else wording.FIX_NAMES[quality]
            bar += f'<div style="width:{share:.2%};background:{colour}"></div>'
            keys += (
                f'<span class="key"><i style="background:{colour}"></i>'
                f"{name} <b>{_percent(share)}</b></span>"
            )
    legend = f'<div class="bar">{bar}</div>{keys}' if bar else ""
    if analysis.plane is None:
        return _section("Track", "Nothing to plot: the recording holds no fix.", legend)
    latitude, longitude, height = analysis.plane.origin
    caption = f"From {latitude:.7f}°, {longitude:.7f}°, {height:.2f} m above the ellipsoid."
    return _section("Track", caption, _image(plots.track(analysis), "Track by fix type") + legend)


def _findings(findings: list[Finding]) -> str:
    def table(*states: State) -> str:
        rows = "".join(
            f'<tr><td><mark class="{each.state.name.lower()}">{each.state.value}</mark></td>'
            f"<td><b>{_text(each.subject)}</b> <span>{_text(each.text)}</span>"
            f"{f'<em>Cure: {_text(each.cure)}</em>' if each.cure else ''}</td></tr>"
            for each in worst_first(findings)
            if each.state in states
        )
        return f'<table class="checks">{rows}</table>'

    folded = f"<details><summary>What passed</summary>{table(State.OK)}</details>"
    shown = table(State.FAULT, State.WARNING, State.UNCHECKED)
    return _section(verdict(findings), "", shown + folded)


def _readiness(analysis: Analysis) -> str:
    counts, total = analysis.verdicts, analysis.verdict_count or 1
    rows = [
        _table_row((code, _percent(count / total), analysis.worst_doubts[code].text), "td")
        for code, count in counts.most_common()
        if code != "ready"
    ]
    caption = (
        f"The pose was good enough to drive by for {_percent(counts['ready'] / total)} of the "
        "time. To try other limits, make this page again with, say, -p ready.max_stddev:=0.5."
    )
    head = _table_row(("Reason against it", "Time", "At its worst"), "th")
    return _section("Readiness", caption, f"<table>{head}{''.join(rows)}</table>" if rows else "")


def _table_row(cells: Iterable[str], tag: str) -> str:
    return "<tr>" + "".join(f"<{tag}>{_text(cell)}</{tag}>" for cell in cells) + "</tr>"


def _logs(analysis: Analysis, stats: p.DecoderStats) -> str:
    rows = [["Log", "Records", "Rate, Hz", "Gaps", "Longest gap", "Time missing"]]
    for name, log in sorted(analysis.logs.items()):
        pace = [f"{log.rate:.3g}", str(log.gap_count)] if log.period else ["–"] * 2
        lost = (max(log.longest_gaps)[0], log.missing) if log.gap_count else ()
        rows.append(
            [name, str(log.count), *pace, *(map(wording.span, lost) if lost else ["–"] * 2)]
        )
    table = _table_row(rows[0], "th") + "".join(_table_row(row, "td") for row in rows[1:])
    caption = (
        f"{stats.frames} frames, {stats.unknown} unknown, {stats.checksum_errors} checksum errors, "
        f"{stats.malformed} malformed, {stats.skipped_bytes} bytes skipped."
    )
    return _section("Logs", caption, f'<table class="numbers">{table}</table>')
