"""Internal. Every parameter, declared once, for the node and the tools alike.

`table` declares the parameters, and `loading` turns names and values into checked `Settings`. The
node gets those from ROS. The tools get them from `files`, which reads the same parameter files
without ROS. That, and the fact that nearly every package reads them, is why this lies below `nav`.

A node is also given parameters that are meant for others, as by a `/**` section. So an unknown name
is ignored, unless `spelling` takes it for a mistake in one of ours. Then it is refused, since the
user would otherwise run on a default without knowing.
"""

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
