"""`./run bench`: each figure beside its target. docs/performance.md has the method."""

import os
from collections.abc import Iterator
from statistics import median
from typing import NamedTuple

import click

from bench import decoder, node, tools

HOUR = 3600.0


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
    pairs = [(who, link) for link in ("tcp", "pty") for who in ("node", "floor")] + [
        ("plain", "tcp")
    ]
    # In turns, so that a slow minute of the machine falls on all alike.
    rounds = [{pair: node.run(*pair, seconds) for pair in pairs} for _ in range(runs)]
    if lost := {pair: run.lost for each in rounds for pair, run in each.items() if run.lost}:
        raise click.ClickException(f"messages were lost at full load: {lost}")

    def beside(what: str, field: str, peer: str, link: str, target: float) -> Row:
        ours, theirs = (
            [getattr(each[who, link], field) for each in rounds] for who in ("node", peer)
        )
        ratios = [a / b for a, b in zip(ours, theirs, strict=True)]
        scale, unit = (100, "% of a core") if field == "cpu" else (1000, "ms")
        detail = f"{median(ours) * scale:.2f} against {median(theirs) * scale:.2f} {unit}"
        spread = f"runs {min(ratios):.2f} to {max(ratios):.2f}"
        return Row(what, median(ratios), target, detail=f"{detail}; {spread}")

    yield beside("CPU at full load, beside a plain node", "cpu", "plain", "tcp", 0.5)
    for link, name in (("tcp", "TCP"), ("pty", "pty")):
        yield beside(f"CPU at full load over {name}, beside the floor", "cpu", "floor", link, 2)
        for field, label in (("median", "Median"), ("percentile_99", "99th percentile")):
            yield beside(
                f"{label} latency over {name}, beside the floor", field, "floor", link, 1.5
            )
    full = [each["node", "tcp"] for each in rounds]
    tenfold = [node.run("node", "tcp", 2 * seconds, speed=10) for _ in range(min(runs, 3))]
    yield Row("Messages lost at ten times full load", sum(each.lost for each in tenfold), 0)
    cpu = median(each.cpu for each in tenfold)
    ratio = cpu / median(each.cpu for each in full)
    yield Row(
        "CPU at ten times full load, beside full load", ratio, 10, detail=f"{cpu:.1%} of a core"
    )
    memory = median(each.memory for each in full)
    empty = median(node.empty_node_memory() for _ in range(min(runs, 3)))
    detail = f"{memory / 1e6:.0f} against {empty / 1e6:.0f} MB"
    yield Row("Memory, beside an empty rclpy node", memory / empty, 1.5, detail=detail)
    growth = median(each.growth for each in tenfold)
    yield Row("Memory at the end of ten times full load, beside its start", growth, 1.02)


def bag_rows(runs: int, hours: float) -> Iterator[Row]:
    small, large = (
        tools.on_a_drive("bag", "bag", HOUR * each, runs if each <= 1 else 1)
        for each in (hours / 10, hours)
    )
    seconds = (large if hours == 1 else small)[0]
    yield Row(
        "`bynav bag` on an hour, beside real time", HOUR / seconds, 50, True, f"{seconds:.0f} s"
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
    "parts", nargs=-1, type=click.Choice(["decoder", "node", "bag", "export", "calibrate"])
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
    tables = {
        "decoder": decoder_rows(),
        "node": node_rows(runs, seconds),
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
