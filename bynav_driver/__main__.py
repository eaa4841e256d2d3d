"""`python -m bynav_driver` is the `bynav` command."""

from bynav_driver.cli.main import main

main()
