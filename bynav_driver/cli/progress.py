"""Shows how far a file has been read, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

_LINE_PERIOD = 1.0  # s, where there is no terminal to redraw
# Size decides, not time, so that a script sees the same output on a busy machine as on an idle one.
_SMALL_FILE = 10_000_000  # bytes, which take a few seconds


@contextmanager
def progress_through(size: int, doing: str) -> Iterator[Callable[[int], None]]:
    """Gives a function to call with the bytes read so far.

    A terminal gets a bar. Anything else gets a line now and then, unless the file is small.
    """
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(doing, total=size)
            yield lambda done: bar.update(task, completed=done)
        return
    shown = time.monotonic()

    def show(done: int) -> None:
        nonlocal shown
        if size > _SMALL_FILE and time.monotonic() - shown >= _LINE_PERIOD:
            shown = time.monotonic()
            click.echo(f"{doing}: {done / max(size, 1):.0%}", err=True)

    yield show
