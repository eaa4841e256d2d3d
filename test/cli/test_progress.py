"""Progress lines, where standard error is no terminal."""

import time

from bynav_driver.cli.progress import progress_through


def test_only_a_large_file_gets_progress_lines_however_slow_the_machine(capsys):
    with progress_through(10**6, "Small") as small, progress_through(10**8, "Large") as large:
        time.sleep(1.1)  # as on a machine that is busy with other work
        small(500_000)
        large(25_000_000)
    assert capsys.readouterr().err == "Large: 25%\n"
