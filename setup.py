"""What pyproject.toml cannot state for pip. colcon uses CMakeLists.txt instead.

The version is that of package.xml, and the `ros` extra is computed. The lists are here because
./run reads them before any library is installed, and Python 3.10 cannot read TOML without one.
"""

import runpy
import shutil
from pathlib import Path

ROOT = Path(__file__).resolve().parent

RUNTIME = [
    "click>=8.0",
    "dpkt",
    "matplotlib",
    "numpy",
    "pyproj",
    "pyserial>=3.5",
    "pyyaml",
    "rich",
    "rosbags>=0.11",
    "transforms3d",
]
TEST = [
    "evo",
    "gpxpy",
    "hypothesis",
    "mgrs",
    "novatel-edie",
    "psutil",
    "pynmea2",
    "pyrtcm",
    "pytest>=7",
    "pytest-timeout",
    "pytest-xdist",
]
# Bounded above, since each release finds new faults in unchanged code.
LINT = [
    "import-linter>=2,<3",
    "mypy>=2.5,<2.6",
    "ruff>=0.17,<0.18",
    "types-psutil",
    "types-pyserial",
    "types-pyyaml",
]
# Outside the Python package in the checkout, where ROS wants them; inside it in a wheel.
DATA_FOLDERS = ["config", "launch", "msg", "scripts", "srv"]


def main() -> None:
    from xml.etree import ElementTree

    from setuptools import setup
    from setuptools.command.build_py import build_py

    class BuildWithData(build_py):
        def run(self) -> None:
            package = Path(self.build_lib, "bynav_driver")
            # setuptools would ship whatever an earlier build left here.
            shutil.rmtree(package, ignore_errors=True)
            super().run()
            for name in DATA_FOLDERS:
                skipped = shutil.ignore_patterns("__pycache__")
                shutil.copytree(ROOT / name, package / "share" / name, ignore=skipped)

    wheels = runpy.run_path(str(ROOT / "bynav_driver/pypi_ros/wheels.py"))
    setup(
        version=ElementTree.parse(ROOT / "package.xml").findtext("version"),
        install_requires=RUNTIME,
        extras_require={"ros": wheels["requirements"]("jazzy"), "test": TEST, "lint": LINT},
        cmdclass={"build_py": BuildWithData},
    )


if __name__ == "__main__":
    main()
