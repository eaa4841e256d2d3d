"""Internal. The `bynav` command: one module for each subcommand, which `main` loads when it runs.

A module here only declares options and checks them. The work is in `tools`, `trajectory` or `ros`.
A `BynavError` from anywhere becomes one line on standard error and a non-zero exit.
"""

import os
import signal
import sys

ENDING_SIGNALS = signal.SIGINT, signal.SIGTERM


def start() -> None:
    """Runs `bynav`. The node may be stopped at any moment, so that is provided for first."""
    if sys.argv[1:2] == ["driver"]:
        for number in ENDING_SIGNALS:  # until the node takes over, there is nothing to tidy up
            signal.signal(number, lambda *_: os._exit(0))
        signal.pthread_sigmask(signal.SIG_UNBLOCK, ENDING_SIGNALS)  # `ensure_ros` blocks them
    from bynav_driver.cli.main import main

    main()
