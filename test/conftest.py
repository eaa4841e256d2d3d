import os
from pathlib import Path

import pytest

# Nothing leaves the machine, and two test runs do not hear each other.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ["ROS_DOMAIN_ID"] = str(1 + os.getpid() % 100)
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"


@pytest.fixture(scope="session")
def captures():
    """The folder of real receivers' output."""
    folder = os.environ.get("BYNAV_CAPTURES")
    if not folder:
        pytest.skip("BYNAV_CAPTURES does not name the folder of real captures")
    return Path(folder)
