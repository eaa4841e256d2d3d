"""`bynav decode`: records as JSON lines or CSV."""

import csv
import difflib
import io
import json
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any, cast

import click

from bynav_driver.cli.options import drive_argument
from bynav_driver.errors import BynavError
from bynav_driver.link.source import parse_source
from bynav_driver.protocol import (
    LOGS,
    DecoderStats,
    Record,
    log_name,
    structure_answers,
    to_dict,
)
from bynav_driver.receiver.requests import find_log
from bynav_driver.recording.foreign import describe_bytes
from bynav_driver.recording.reader import RecordingReader

_NOT_LOGS = ("REPLY", "PROMPT", "TEXT", "UNKNOWN")
_NAMES = (*LOGS, "RTCM", *_NOT_LOGS)
_SAMPLE = 4096


@click.command()
@drive_argument("source")
@click.option(
    "-l",
    "--log",
    "names",
    multiple=True,
    metavar="NAME",
    help="Show only this log. Repeat it, or give names with commas between.",
)
@click.option("--csv", "as_csv", is_flag=True, help="Write CSV, for the one log that --log names.")
@click.option(
    "--all",
    "everything",
    is_flag=True,
    help="Also show replies, prompts, plain lines and unknown frames.",
)
@click.option(
    "--duration",
    type=click.FloatRange(0, min_open=True),
    metavar="S",
    help="Stop listening to a live SOURCE after so many seconds.",
)
def command(
    source: str, names: tuple[str, ...], as_csv: bool, everything: bool, duration: float | None
) -> None:
    """Print a receiver's output as one JSON object a line.

    SOURCE is a recording, - for standard input, or a live receiver, to which nothing is sent.
    Counts go to standard error.

    \b
    Examples:
      bynav decode drive.bin
      bynav decode drive.bin --log BESTPOS --csv > positions.csv
      bynav decode /dev/ttyUSB0 --log GGA
    """
    wanted = {_base_name(name) for text in names for name in text.replace(",", " ").split()}
    if as_csv and len(wanted) != 1:
        raise click.UsageError("--csv needs exactly one log, such as --log BESTPOS.")
    shown = wanted or {name for name in _NAMES if everything or name not in _NOT_LOGS}
    write = _csv_writer() if as_csv else _write_json
    origin = None if source == "-" else parse_source(source)
    counts, sample = Counter[str](), bytearray()
    reader: RecordingReader | None = None
    with ExitStack() as stack:
        if origin and origin.live:
            from bynav_driver.tools.decode.live import live_records  # a file need not wait for it

            records, stats = stack.enter_context(live_records(origin, duration, sys.stdout.flush))
        elif duration:
            raise click.UsageError("--duration is for a live SOURCE.")
        else:
            reader = RecordingReader(
                origin.path if origin else cast(io.BufferedIOBase, sys.stdin.buffer)
            )
            records, stats = _records(reader, sample), reader.decoder.stats
        try:
            for record in structure_answers(records):
                name = log_name(record)
                counts[name] += 1
                if name in shown:
                    write(to_dict(record))
        except KeyboardInterrupt:
            _report(counts, wanted, stats)
            raise
    if counts.keys() <= {"TEXT", "PROMPT"} and not (origin and origin.live):
        where = "Standard input" if source == "-" else source
        if stats.malformed:
            raise BynavError(
                f"{where} holds a receiver's output, but none of it can be decoded:"
                f" {stats.malformed} malformed, {stats.checksum_errors} checksum errors."
                " A malformed log lacks a field, or has a time or measurement that cannot be right."
            )
        raise BynavError(
            f"{where} holds no receiver data. It looks like {describe_bytes(bytes(sample))}."
        )
    _report(counts, wanted, stats)
    if reader and (warning := reader.warning()):
        click.echo(warning, err=True)


def _records(reader: RecordingReader, sample: bytearray) -> Iterator[Record]:
    for chunk, frames in reader.with_bytes():
        sample += chunk[: _SAMPLE - len(sample)]
        yield from (record for record, _ in frames)
        # The next read may wait, and a reader of the pipe should not.
        sys.stdout.flush()


def _base_name(given: str) -> str:
    """Takes a name as it is requested or printed too: BESTPOSB, GPGGA, $BDVER."""
    name = given.upper()
    if name in _NAMES:
        return name
    if spec := find_log(name):
        return spec.name
    close = difflib.get_close_matches(name, _NAMES, 1)
    hint = f"Did you mean {close[0]}?" if close else f"The logs are {', '.join(LOGS)}."
    raise click.UsageError(f"There is no log {given}. {hint}")


def _write_json(values: dict[str, Any]) -> None:
    sys.stdout.write(json.dumps(values) + "\n")


def _csv_writer() -> Callable[[dict[str, Any]], None]:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    started = False

    def write(values: dict[str, Any]) -> None:
        nonlocal started
        cells = dict(_cells(values))
        if not started:
            writer.writerow(cells)
            started = True
        writer.writerow(cells.values())

    return write


def _cells(values: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """The header gets a column a field; any other compound value is one cell."""
    for name, value in values.items():
        if name == "header":
            yield from ((f"header.{key}", item) for key, item in value.items())
        elif isinstance(value, dict) and "flags" in value:
            yield name, value["value"]
        else:
            yield name, json.dumps(value) if isinstance(value, dict | list) else value


def _report(counts: Counter[str], wanted: set[str], stats: DecoderStats) -> None:
    sys.stdout.flush()
    for name in sorted({*counts, *wanted} - {"UNKNOWN"}):
        click.echo(f"{name:<16}{counts[name]:>9}", err=True)
    click.echo(
        f"{stats.frames} frames, {stats.unknown} unknown, {stats.checksum_errors} checksum errors,"
        f" {stats.malformed} malformed, {stats.skipped_bytes} bytes skipped",
        err=True,
    )
