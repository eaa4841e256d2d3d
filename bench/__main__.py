"""`./run bench`: each figure beside its target. docs/performance.md has the method."""

import os
from collections.abc import Iterator, Sequence
from statistics import median
from typing import NamedTuple

import click

from bench import decoder, node, tools

HOUR = 3600.0
CONTENDERS = ("node", "floor")
# The link and the parameters of each.
CASES = {"default": ("tcp", "default"), "robot": ("tcp", "robot"), "serial": ("pty", "default")}


class Row(NamedTuple):
    what: str
    ratio: float
    target: float
    at_least: bool = False
    detail: str = ""

    @property
    def is_met(self) -> bool:
        return self.ratio >= self.target if self.at_least else self.ratio <= self.target

    def __str__(self) -> str:
        target = f"{'≥' if self.at_least else '≤'} {self.target:g}"
        cells = (
            self.what,
            f"{self.ratio:.2f}",
            target,
            "met" if self.is_met else "MISSED",
            self.detail,
        )
        return "| " + " | ".join(cells) + " |"


def decoder_rows() -> Iterator[Row]:
    for what, ratio, target in decoder.measure():
        yield Row(what, ratio, target, at_least=True)


def node_rows(runs: int, seconds: float) -> Iterator[Row]:
    # In turns, so that a slow minute of the machine falls on all alike.
    rounds = [
        {(who, case): node.run(who, *CASES[case], seconds) for case in CASES for who in CONTENDERS}
        for _ in range(runs)
    ]
    if lost := {pair: run.lost for each in rounds for pair, run in each.items() if run.lost}:
        raise click.ClickException(f"messages were lost at full load: {lost}")
    for case, (_, set_up) in CASES.items():
        for field, label, target, scale, unit in (
            ("cpu", "CPU", 1.8 if set_up == "robot" else 1.5, 100, "% of a core"),
            ("median", "Median latency", 1.3, 1000, "ms"),
            ("percentile_99", "99th percentile latency", 1.3, 1000, "ms"),
            ("memory", "Memory", 1.2, 1e-6, "MB"),
        ):
            ours, floor = (
                [getattr(each[who, case], field) * scale for each in rounds] for who in CONTENDERS
            )
            yield _paired_row(f"{label}, {case}, beside the floor", ours, floor, target, unit)
    tenfold = [node.run("node", "tcp", "default", 2 * seconds, 10) for _ in range(min(runs, 2))]
    yield Row("Messages lost at ten times full load", sum(each.lost for each in tenfold), 0)
    cpu = median(each.cpu for each in tenfold)
    ratio = cpu / median(each["node", "default"].cpu for each in rounds)
    yield Row(
        "CPU at ten times full load, beside full load", ratio, 10, detail=f"{cpu:.1%} of a core"
    )
    growth = median(each.growth for each in tenfold)
    yield Row("Memory at the end of ten times full load, beside its start", growth, 1.02)


def start_rows(runs: int) -> Iterator[Row]:
    # The first pair is left out, since it compiles the bytecode that later starts find.
    _, *pairs = ((node.first_fix(), node.empty_node_start()) for _ in range(3 * runs + 1))
    ours, empty = zip(*pairs, strict=True)
    # The best runs are compared, since Fast DDS sometimes takes seconds to find any new node.
    detail = f"{min(ours):.2f} against {min(empty):.2f} s at best; slowest {max(ours):.2f} s"
    what = "Start to the first `fix`, beside an empty node's start"
    yield Row(what, min(ours) / min(empty), 2, detail=detail)


def _paired_row(
    what: str, ours: Sequence[float], theirs: Sequence[float], target: float, unit: str
) -> Row:
    ratios = [a / b for a, b in zip(ours, theirs, strict=True)]
    detail = f"{median(ours):.3g} against {median(theirs):.3g} {unit}"
    spread = f"runs {min(ratios):.2f} to {max(ratios):.2f}"
    return Row(what, median(ratios), target, detail=f"{detail}; {spread}")


def bag_rows(runs: int, hours: float) -> Iterator[Row]:
    small, large = (
        tools.on_a_drive("bag", "bag", HOUR * each, runs if each <= 1 else 1)
        for each in (hours / 10, hours)
    )
    seconds = (large if hours == 1 else small)[0]
    yield Row(
        "`bynav bag` on an hour, beside real time", HOUR / seconds, 120, True, f"{seconds:.0f} s"
    )
    yield from _growth_rows("`bynav bag`", small, large, hours)


def export_rows() -> Iterator[Row]:
    suffixes = ("tum", "csv", "gpx", "kml")
    with tools.drive(HOUR) as file:
        hour = {each: tools.on_a_file("export", file, f"out.{each}", 1) for each in suffixes}
    for suffix, cost in hour.items():
        what = f"`bynav export` of an hour to `.{suffix}`, beside real time"
        yield Row(what, HOUR / cost.seconds, 150, True, f"{cost.seconds:.0f} s")
    small = tools.on_a_drive("export", "out.csv", HOUR / 10, 1)
    yield from _growth_rows("`bynav export`", small, hour["csv"], 1)
    small, large = (tools.on_a_drive("export", "out.csv", HOUR * n, 1, True) for n in (0.1, 1))
    yield from _growth_rows("`bynav export` of a pcap", small, large, 1)


def _growth_rows(what: str, small: tools.Cost, large: tools.Cost, hours: float) -> Iterator[Row]:
    sizes = f"{hours:g} h beside {hours / 10:g} h"
    took, size = f"{large.seconds:.0f} s", f"{large.memory / 1e6:.0f} MB"
    yield Row(f"{what}: time, {sizes}", large.seconds / small.seconds, 11, detail=took)
    yield Row(f"{what}: memory, {sizes}", large.memory / small.memory, 1.1, detail=size)


def calibrate_rows() -> Iterator[Row]:
    small, large = (tools.on_a_drive("calibrate", "", HOUR * each, 1) for each in (0.1, 1))
    took = f"{large.seconds:.0f} s"
    yield Row(
        "`bynav calibrate` on an hour, beside real time", HOUR / large.seconds, 60, True, took
    )
    # The fit keeps a row for each second.
    size = f"{large.memory / 1e6:.0f} MB"
    yield Row(
        "`bynav calibrate` memory, 1 h beside 0.1 h", large.memory / small.memory, 1.5, detail=size
    )


@click.command()
@click.argument(
    "parts", nargs=-1, type=click.Choice(["decoder", "node", "start", "bag", "export", "calibrate"])
)
@click.option("--runs", default=5, show_default=True, help="Of each contender.")
@click.option("--seconds", default=8.0, show_default=True, help="Measured in each run of a node.")
@click.option("--ten-hours", is_flag=True, help="Convert 1 and 10 hours (10 GB), not 0.1 and 1.")
def main(parts: tuple[str, ...], runs: int, seconds: float, ten_hours: bool) -> None:
    """Measure the driver against its targets, on an otherwise idle machine.

    \b
    Example:
      ./run bench node --runs 3
    """
    os.environ["ROS_DOMAIN_ID"] = "101"  # no test uses it
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # a robot does not compile at each start
    tables = {
        "decoder": decoder_rows(),
        "node": node_rows(runs, seconds),
        "start": start_rows(runs),
        "bag": bag_rows(min(runs, 3), 10 if ten_hours else 1),
        "export": export_rows(),
        "calibrate": calibrate_rows(),
    }
    click.echo("| What | Measured | Target | | Detail |\n| --- | --- | --- | --- | --- |")
    missed = False
    for part in parts or tables:
        for row in tables[part]:
            click.echo(row)
            missed |= not row.is_met
    raise SystemExit(missed)


if __name__ == "__main__":
    main()
