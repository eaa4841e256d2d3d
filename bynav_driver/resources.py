"""The name under which `dev.reference` imports `pypi_ros.resources`."""

from bynav_driver.pypi_ros.resources import data_folder

__all__ = ["data_folder"]
