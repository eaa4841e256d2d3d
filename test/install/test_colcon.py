"""Plain `colcon build` and `colcon test` in a user's workspace."""

import os
from xml.etree import ElementTree

import pytest
from support.installing import HEAR_THE_DRIVER, copy_project, ros_shell, succeed
from support.process import ROOT, own_lines

from bynav_driver import __version__
from bynav_driver.pypi_ros import variables
from bynav_driver.pypi_ros.overlay import sources

pytestmark = [pytest.mark.install, pytest.mark.ros, pytest.mark.timeout(1200)]

DRIVER = "install/bynav_driver/lib/bynav_driver/driver"
FIND_DATA = """
from bynav_driver.pypi_ros.resources import data_folder
from bynav_driver.srv import SendCommand
for name, pattern in (("msg", "*.msg"), ("srv", "*.srv"), ("config", "*.yaml"), ("launch", "*.py")):
    next(data_folder(name).glob(pattern))
print(SendCommand.Request(command="LOG VERSION").command)
"""

# From Lyrical on, ament_package() installs rosidl's Python files. This adds that to any release.
LATE_INSTALL = {
    "register.cmake": """
        set(late_DIR "${CMAKE_CURRENT_LIST_DIR}")
        list(APPEND AMENT_EXTENSIONS_ament_package "late:install.cmake")
    """,
    "install.cmake": """
        install(DIRECTORY "${PROJECT_BINARY_DIR}/rosidl_generator_py/${PROJECT_NAME}/"
          DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}")
        file(TOUCH "${late_DIR}/was_run")
    """,
}


def build(workspace, *options, env):
    for name, text in LATE_INSTALL.items():
        (workspace / name).write_text(text)
    late = f"-DCMAKE_PROJECT_INCLUDE={workspace / 'register.cmake'}"
    succeed("colcon", "build", *options, "--cmake-args", late, env=env, cwd=workspace)
    (workspace / "was_run").unlink()


def sourced(workspace, *command, env):
    script = '. install/setup.bash && exec "$@"'
    return succeed("bash", "-c", script, "-", *command, env=env, cwd=workspace)


@pytest.fixture
def shell(tmp_path):
    """A sourced ROS with tf2_msgs, which a real installation has and PyPI's lacks."""
    # By default colcon holds make back while other tests load the machine.
    environment = ros_shell(MAKEFLAGS=f"-j{os.cpu_count()}")
    if variables.prefix_of("tf2_msgs", environment) is None:
        built = variables.prefix_of("tf2_msgs", os.environ)
        underlay = tmp_path / "underlay"
        underlay.mkdir()
        # Only these, since the rest of that prefix holds another build of bynav_driver.
        for path in [built / "python" / "tf2_msgs", *built.glob("lib/libtf2_msgs*")]:
            (underlay / path.name).symlink_to(path)
        variables.prepend(environment, "PYTHONPATH", underlay)
        variables.prepend(environment, "LD_LIBRARY_PATH", underlay)
    return environment


def test_a_copied_install_runs_the_node_and_its_tests(tmp_path, shell):
    workspace = tmp_path / "workspace"
    copy_project(workspace / "src" / "bynav_driver")
    build(workspace, env=shell)

    subset = {**shell, "PYTEST_ADDOPTS": "-k test_set_up", "BYNAV_REQUIRE_ROS": "1"}
    succeed("colcon", "test", env=subset, cwd=workspace)
    succeed("colcon", "test-result", "--verbose", env=shell, cwd=workspace)
    (report,) = workspace.glob("build/bynav_driver/test_results/*/*.xunit.xml")
    suite = ElementTree.parse(report).find("testsuite")
    assert int(suite.get("tests")) > int(suite.get("skipped"))

    (workspace / "src").rename(workspace / "gone")
    for folder in ("config", "launch"):
        installed = workspace / "install" / "bynav_driver" / "share" / "bynav_driver" / folder
        assert {p.name for p in installed.glob("*.*")} == {
            p.name for p in ROOT.glob(f"{folder}/*.*")
        }
    assert __version__ in sourced(workspace, "bynav", "--version", env=shell).stdout
    assert sourced(workspace, "python3", "-c", FIND_DATA, env=shell).stdout == "LOG VERSION\n"
    driver = [DRIVER, "--ros-args", "-p", "source:=sim://"]
    heard = sourced(workspace, "python3", "-c", HEAR_THE_DRIVER, *driver, env=shell)
    assert own_lines(heard.stdout)[0].startswith("bynav_driver.msg.")
    assert "Compiling" not in heard.stderr


def test_a_linked_install_follows_its_sources(tmp_path, shell):
    workspace = tmp_path / "workspace"
    project = copy_project(workspace / "src" / "bynav_driver", few_interfaces=True)
    # What ./run leaves in a checkout must not be taken for a package.
    for name, content in sources("tf2_msgs").items():
        (project / ".env" / "tf2_msgs" / name).parent.mkdir(parents=True, exist_ok=True)
        (project / ".env" / "tf2_msgs" / name).write_bytes(content)
    build(workspace, "--symlink-install", env=shell)
    assert [p.name for p in (workspace / "install").iterdir() if p.is_dir()] == ["bynav_driver"]

    assert sourced(workspace, "python3", "-c", FIND_DATA, env=shell).stdout == "LOG VERSION\n"
    assert "bynav driver" in sourced(workspace, DRIVER, "--help", env=shell).stdout
    init = project / "bynav_driver" / "__init__.py"
    assert init.read_text() == (ROOT / "bynav_driver" / "__init__.py").read_text()
    init.write_text(init.read_text().replace(__version__, "99.edited"))
    assert "99.edited" in sourced(workspace, "bynav", "--version", env=shell).stdout
