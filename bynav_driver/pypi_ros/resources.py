"""Finds the package's data, wherever this way of installing has put it."""

from pathlib import Path

from bynav_driver.errors import BynavError


def data_folder(name: str) -> Path:
    """The path of the installed folder "msg", "srv", "config", "launch" or "scripts".

    Raises BynavError if the installation lacks it.
    """
    package = Path(__file__).resolve().parents[1]
    if (package.parent / "package.xml").is_file():  # a checkout, or colcon's links into one
        roots = [package.parent]
    else:  # a wheel, or a colcon prefix
        roots = [package / "share", *(up / "share" / "bynav_driver" for up in package.parents)]
    for root in roots:
        if (root / name).is_dir():
            return root / name
    raise BynavError(f"The installation at {package} has no '{name}' folder. Install it again.")
