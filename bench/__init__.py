"""Benchmarks. Every figure is a ratio to something measured in the same run."""

from bynav_driver.pypi_ros.discovery import confine_this_process

# Here, so that it holds for whichever of these modules is run.
confine_this_process()
