"""./run in a copy of the checkout, on a sourced ROS, from another folder."""

import os
import signal
import subprocess

import pytest
from support.installing import copy_project, ros_shell, succeed

pytestmark = [pytest.mark.install, pytest.mark.ros, pytest.mark.timeout(900)]

SHOW_FIELDS = "from bynav_driver.msg import Probe; print(*Probe.get_fields_and_field_types())"


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    return copy_project(tmp_path_factory.mktemp("run") / "my robot", few_interfaces=True)


def start(project, *arguments):
    return subprocess.Popen(
        [project / "run", *arguments],
        env=ros_shell(),
        cwd=project.parent,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def run(project, *arguments):
    return succeed(project / "run", *arguments, env=ros_shell(), cwd=project.parent)


@pytest.fixture(scope="module")
def first_starts(project):
    """The output of two starts at once, after one that was killed while it compiled."""
    with start(project, "exec", "true") as killed:
        assert any("Compiling" in line for line in killed.stderr)
        os.killpg(killed.pid, signal.SIGKILL)
    starts = [start(project, "exec", "python3", "-c", SHOW_FIELDS) for _ in range(2)]
    return [process.communicate() for process in starts]


def test_two_starts_share_one_build(first_starts):
    errors = [stderr for _, stderr in first_starts]
    assert [stdout for stdout, _ in first_starts] == ["header first\n"] * 2, errors
    assert sorted("Compiling" in stderr for stderr in errors) == [False, True]


@pytest.mark.usefixtures("first_starts")
class TestOnceSetUp:
    def test_the_sourced_ros_is_used(self, project):
        where = run(project, "exec", "python3", "-c", "import rclpy; print(rclpy.__file__)")
        assert "rclpy" in where.stdout
        assert str(project) not in where.stdout
        assert where.stderr == ""

    def test_the_checkout_runs_with_the_callers_paths(self, project):
        script = "import bynav_driver, os; print(bynav_driver.__file__); print(os.getcwd())"
        module, folder = run(project, "exec", "python3", "-c", script).stdout.splitlines()
        assert module == str(project / "bynav_driver" / "__init__.py")
        assert folder == str(project.parent)

    def test_the_command_takes_over_the_process(self, project):
        with start(project, "exec", "sh", "-c", "echo $$; kill -PIPE $$") as process:
            assert int(process.stdout.readline()) == process.pid
        assert process.returncode == -signal.SIGPIPE

    def test_a_changed_message_rebuilds_its_package_only(self, project):
        with (project / "msg" / "Probe.msg").open("a") as definition:
            definition.write("int32 second\n")
        result = run(project, "exec", "python3", "-c", SHOW_FIELDS)
        assert result.stdout == "header first second\n"
        assert "tf2_msgs" not in result.stderr
