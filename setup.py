"""The package for pip. colcon uses CMakeLists.txt, and ./run reads the lists below."""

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

    from setuptools import find_packages, setup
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
        name="bynav_driver",
        version=ElementTree.parse(ROOT / "package.xml").findtext("version"),
        description="ROS 2 driver, library and field tools for Bynav GNSS/INS receivers",
        license="Apache-2.0",
        python_requires=">=3.10",
        packages=find_packages(include=["bynav_driver", "bynav_driver.*"]),
        package_data={
            "bynav_driver": ["py.typed"],
            "bynav_driver.pypi_ros": ["*.in", "generator_hook/*.py", "interfaces/*/msg/*.msg"],
        },
        include_package_data=False,
        install_requires=RUNTIME,
        extras_require={"ros": wheels["requirements"]("jazzy"), "test": TEST, "lint": LINT},
        entry_points={"console_scripts": ["bynav = bynav_driver.cli:start"]},
        cmdclass={"build_py": BuildWithData},
    )


if __name__ == "__main__":
    main()
