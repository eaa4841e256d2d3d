"""Internal. Joins a receiver or a recording to navigation."""

from bynav_driver.pipeline.core import Pipeline

__all__ = ["Pipeline"]
