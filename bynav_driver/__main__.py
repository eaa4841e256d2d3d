"""`python -m bynav_driver` is the `bynav` command."""

from bynav_driver.cli import start

start()
