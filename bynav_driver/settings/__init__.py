"""Internal. Every parameter, declared once, for the node and the tools alike."""

from bynav_driver.settings.declaration import ParameterError
from bynav_driver.settings.loading import PARAMETERS, is_foreign, load_settings, value_of
from bynav_driver.settings.table import NODE_NAME, NtripSettings, Settings

__all__ = [
    "NODE_NAME",
    "PARAMETERS",
    "NtripSettings",
    "ParameterError",
    "Settings",
    "is_foreign",
    "load_settings",
    "value_of",
]
