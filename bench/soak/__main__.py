"""The real node through a fault every six seconds: at ten times full load, then in real time.

    ./run exec python -m bench.soak [--link tcp|pty] [--minutes 10]

What the simulator wrote is framed here, without the driver's decoder, and compared with what a
subscriber receives. Exits non-zero if anything is lost, invented, slow, unreported or leaking.
"""

import os
import sys
import tempfile
from pathlib import Path

import click
import rclpy

from bench.soak.phase import Phase, measure
from bench.soak.rounds import FAULT_PERIOD, IN_REAL_TIME, UNDER_LOAD

SPEED = 10


@click.command(help=__doc__)
@click.option("--link", type=click.Choice(["tcp", "pty"]), default="tcp", show_default=True)
@click.option(
    "--minutes",
    type=click.FloatRange(min=0.7),
    default=10.0,
    show_default=True,
    help="Under load; real time adds a tenth. Each phase meets each of its faults at least once.",
)
@click.option("--only", type=click.Choice(["load", "real-time"]), help="Run just this phase.")
def main(link: str, minutes: float, only: str | None) -> None:
    os.environ.setdefault("ROS_DOMAIN_ID", "101")
    rclpy.init(args=[])
    count = round(minutes * 60 / FAULT_PERIOD)
    phases = {
        "load": Phase(link, SPEED, UNDER_LOAD, max(count, len(UNDER_LOAD))),
        "real-time": Phase(link, 1, IN_REAL_TIME, max(count // 10, len(IN_REAL_TIME))),
    }
    passes = [_run(name, phase) for name, phase in phases.items() if only in (None, name)]
    rclpy.try_shutdown()
    sys.exit(not all(passes))


def _run(name: str, phase: Phase) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "node.log")
        checks = measure(phase, log)
        has_passed = all(passed for _, passed in checks)
        if not has_passed:
            print(log.read_text()[-4000:], file=sys.stderr)
    print(f"The {name} phase over {phase.link}, {phase.rounds} faults:")
    for text, passed in checks:
        print(f"{'ok    ' if passed else 'FAILED'} {text}", flush=True)
    return has_passed


if __name__ == "__main__":
    main()
