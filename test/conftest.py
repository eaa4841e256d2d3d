"""Keeps ROS traffic private, and decides which tests this environment can run."""

import os
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

TESTS = Path(__file__).resolve().parent
# Not pytest's `pythonpath` option, which Ubuntu 22.04's pytest 6 lacks.
sys.path[:0] = [str(TESTS.parent), str(TESTS)]

from bynav_driver.pypi_ros.discovery import confine_this_process  # noqa: E402

ROS_TESTS = {TESTS / "ros", TESTS / "stacks"}
PYTEST_6 = pytest.__version__.startswith("6.")
SECONDS_PER_TEST = 300
# A colcon workspace may lack these. ./run installs them all.
OPTIONAL_LIBRARIES = {
    "dpkt",
    "evo",
    "gpxpy",
    "hypothesis",
    "mgrs",
    "novatel_edie",
    "psutil",
    "pynmea2",
    "pyrtcm",
    "rosbags",
}

# What --quick runs: files that mostly compute, and are soon done with it.
QUICK = (
    "test_*.py",
    "geo/*",
    "nav/*",
    "protocol/*",
    "settings/*",
    "trajectory/*",
    "cli/test_decode.py",
    "corrections/test_caster_text.py",
    "corrections/test_ntrip_retry.py",
    "link/test_traffic.py",
    "receiver/test_policy.py",
    "recording/test_capture.py",
    "recording/test_rosbag.py",
    "recording/test_saved_text.py",
    "ros/test_cdr.py",
    "ros/test_failures.py",
    "sim/test_logs.py",
    "sim/test_m2x*.py",
    "sim/test_solutions.py",
    "sim/test_truth.py",
    "tools/test_analysis.py",
    "tools/test_configuration_file.py",
    "tools/test_export_parts.py",
    "tools/test_series.py",
    "topics/test_covariances.py",
    "topics/test_dates.py",
    "topics/test_fixes.py",
    "topics/test_frames.py",
    "topics/test_gnss.py",
    "topics/test_imu.py",
    "topics/test_logs.py",
    "topics/test_sources.py",
    "topics/test_time.py",
)

ROS_IS_REQUIRED = os.environ.get("BYNAV_REQUIRE_ROS") == "1"
_lacking = [name for name in ("rclpy", "tf2_msgs", "bynav_driver.srv") if find_spec(name) is None]
NO_ROS = f"no ROS: cannot import {', '.join(_lacking)} (use ./run test)" if _lacking else None

collect_ignore = [folder.name for folder in ROS_TESTS] if NO_ROS else []


def _domain_id():
    """Differs among the workers of one run, and most likely from those of another."""
    worker = os.environ.get("PYTEST_XDIST_WORKER")
    run, index = (os.getppid(), int(worker.removeprefix("gw"))) if worker else (os.getpid(), 0)
    return 1 + (4 * run + index) % 100


confine_this_process()
os.environ["ROS_DOMAIN_ID"] = str(_domain_id())
# Hundreds of processes are started. Each would compile the driver, and start a thread a core.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

if find_spec("hypothesis"):
    from hypothesis import HealthCheck, settings

    # Version 6.36 fails a test whose first examples take a second, as they do on a busy machine.
    settings.register_profile("patient", suppress_health_check=[HealthCheck.too_slow])
    settings.load_profile("patient")


def pytest_sessionstart():
    """Lets the tests' nodes find each other promptly. The profile names no peer or interface."""
    old_name = os.environ.get("ROS_DISTRO") in ("humble", "jazzy")
    variable = f"{'FASTRTPS' if old_name else 'FASTDDS'}_DEFAULT_PROFILES_FILE"
    os.environ[variable] = str(TESTS / "support" / "quick_discovery.xml")


def _needs_ros(node):
    path = Path(node.fspath if PYTEST_6 else node.path).resolve()
    return not ROS_TESTS.isdisjoint(path.parents)


class _Module(pytest.Module):
    def collect(self):
        # collect_ignore does not cover a file named on the command line.
        if NO_ROS and _needs_ros(self):
            pytest.skip(NO_ROS, allow_module_level=True)
        try:
            return super().collect()
        except self.CollectError as error:
            cause = error.__cause__
            absent = cause.name if isinstance(cause, ModuleNotFoundError) else None
            if absent and absent.partition(".")[0] in OPTIONAL_LIBRARIES and not ROS_IS_REQUIRED:
                pytest.skip(f"{absent} is not installed", allow_module_level=True)
            raise


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="run a subset that takes under a minute")


def _slow_files():
    quick = set()
    for pattern in QUICK:
        if not (found := set(TESTS.glob(pattern))):
            raise pytest.UsageError(f"QUICK in test/conftest.py names {pattern}, which is gone")
        quick |= found
    return [str(path) for path in TESTS.rglob("test_*.py") if path not in quick]


def pytest_configure(config):
    if config.option.quick:
        collect_ignore.extend(_slow_files())
    if NO_ROS and ROS_IS_REQUIRED:
        raise pytest.UsageError(f"BYNAV_REQUIRE_ROS=1, but there is {NO_ROS}")


if PYTEST_6:

    def pytest_pycollect_makemodule(path, parent):
        return _Module.from_parent(parent, fspath=path)

else:

    def pytest_pycollect_makemodule(module_path, parent):
        return _Module.from_parent(parent, path=module_path)


@pytest.hookimpl(tryfirst=True)  # before -m selects by marker
def pytest_collection_modifyitems(config, items):
    limit_time = config.pluginmanager.hasplugin("timeout") and config.option.timeout is None
    for item in items:
        if _needs_ros(item):
            item.add_marker(pytest.mark.ros)
        if NO_ROS and item.get_closest_marker("ros"):
            item.add_marker(pytest.mark.skip(reason=NO_ROS))
        if item.get_closest_marker("install") and "install" not in config.option.markexpr:
            item.add_marker(pytest.mark.skip(reason="slow: ask for it with -m install"))
        if limit_time and not item.get_closest_marker("timeout"):
            item.add_marker(pytest.mark.timeout(SECONDS_PER_TEST))


def pytest_terminal_summary(terminalreporter):
    if NO_ROS:
        terminalreporter.write_sep("!", "THE NODE WAS NOT TESTED", yellow=True, bold=True)
        terminalreporter.write_line(f"test/ros/ was left out, as there is {NO_ROS}")


@pytest.fixture(scope="session")
def captures():
    """The folder of real receivers' output."""
    folder = os.environ.get("BYNAV_CAPTURES")
    if not folder:
        pytest.skip("BYNAV_CAPTURES does not name the folder of real captures")
    return Path(folder)
