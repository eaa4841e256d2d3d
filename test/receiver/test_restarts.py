"""A live pipeline never makes a pose with a mounting that the receiver no longer has."""

import math
import random
import sys
import time

import numpy as np
import pyproj
import pytest
from support.link import Log
from support.mapping import Mapped, degrees_between, elapsed, matrix, xyz
from support.process import wait_until
from transforms3d.euler import euler2mat

from bynav_driver import protocol as p
from bynav_driver.geo.rotation import from_rpy
from bynav_driver.health.rules import problems
from bynav_driver.link.conversation import Result
from bynav_driver.link.source import parse_source
from bynav_driver.nav.mounting.lever_arms import Mounting
from bynav_driver.pipeline.status import take_status
from bynav_driver.receiver import policy, restarts
from bynav_driver.receiver.policy import State
from bynav_driver.receiver.receiver import Receiver
from bynav_driver.receiver.setup import Setup

DATUM = 28.2332, 112.8771, 60.0
TO_ECEF = pyproj.Transformer.from_crs(4979, 4978).transform
ENU_FROM_ECEF = euler2mat(math.radians(90 - DATUM[0]), 0, math.radians(90 + DATUM[1])).T
USER = "SETINSTRANSLATION USER 1 -1 0.8 0.01 0.01 0.01 IMUBODY"
PATIENT = {"link.command_timeout": 10.0, "link.timeout": 30.0}


class Drive:
    """The node without ROS: a receiver, its pipeline, and the pose of the IMU."""

    def __init__(self, server, stack, parameters=None):
        given = {"frames.base": "bynav_imu", "odom.origin": "datum", "odom.datum": list(DATUM)}
        self.server, self.log = server, Log()
        self.mapped = Mapped({**given, "configure": True, **(parameters or {})})
        pipeline, settings = self.mapped.pipeline, self.mapped.settings
        self.receiver = Receiver(parse_source(server.source), settings, pipeline, self.log)
        self.problems = lambda: {
            each.code: each for each in problems(take_status(settings, pipeline, self.receiver))
        }
        stack.callback(self.receiver.stop)
        self.receiver.start()
        self.settle()

    def settle(self):
        def runs():
            is_running = self.receiver.supervisor.state is State.RUNNING
            return is_running and not self.mapped.pipeline.doubts_mounting()

        wait_until(runs, 60, "the receiver to run")
        poses = self.mapped.sink.sent["odom"]
        count = len(poses)
        wait_until(lambda: len(poses) > count + 3, 60, "fresh poses")

    def send(self, *lines):
        for line in lines:
            assert self.receiver.send(line).success, line

    def lose_frames(self):
        """Returns once the driver has looked into the gap."""
        simulated = self.server.receiver
        checks = simulated.commands.count(restarts.ASK_UPTIME)
        self.server.silence(3600)
        began = simulated.time
        wait_until(lambda: simulated.time > began + 0.3)
        self.server.silence(0)
        wait_until(lambda: simulated.commands.count(restarts.ASK_UPTIME) > checks, 60, "a check")
        self.settle()

    def user(self):
        return self.mapped.status.frames.ins.translation

    def assert_true_poses(self):
        self.receiver.stop()
        simulated, offset = self.server.receiver, 1790503558 - self.server.receiver.unix_time(0)
        for odom in self.mapped["odom"]:
            truth = simulated.truth(elapsed(odom) + offset, "imu")
            error = xyz(odom.pose.pose.position) - ENU_FROM_ECEF @ (truth.ecef - TO_ECEF(*DATUM))
            claimed = np.sqrt(odom.pose.covariance[::7])
            assert (abs(error) < 6 * claimed[:3]).all(), (elapsed(odom) + offset, error)
            turn = degrees_between(
                matrix(odom.pose.pose.orientation), ENU_FROM_ECEF @ truth.ecef_from_body
            )
            assert turn < 6 * math.degrees(np.linalg.norm(claimed[3:]))
        assert not self.log.containing("fault in the driver")


@pytest.fixture
def drive(simulate, stack):
    def start(link="tcp", parameters=None, **options):
        server = simulate(link, **{"baud": 460800, **options})
        server.reboot(-100)  # a receiver that has only just booted is set up twice, to be sure
        return Drive(server, stack, parameters)

    return start


@pytest.mark.parametrize("link", ["tcp", "pty"])
@pytest.mark.parametrize("how", ["RESET", "REBOOT", "power cut"])
def test_a_restart_that_loses_an_unsaved_mounting_is_noticed_behind_saved_logs(drive, link, how):
    rig = drive(link, {**PATIENT, "startup_commands": ["ECUTOFF 7"]}, motion="still", boot_time=0.3)
    rig.send("SAVECONFIG", USER)
    rig.settle()
    assert rig.user() == pytest.approx((-1, -1, 0.8))
    if how == "power cut":
        rig.server.reboot(0.3)
    else:
        rig.send(how)
    wait_until(lambda: rig.server.receiver.commands.count("ECUTOFF 7") >= 2, 60, "a second set-up")
    rig.settle()
    assert rig.user() == (0, 0, 0)
    assert not rig.receiver.needs_save or how == "power cut"
    rig.assert_true_poses()


def test_stated_lever_arms_are_written_again_after_a_restart(drive):
    stated = {"lever_arms.source": "parameters", "lever_arms.user": [1.0, 0.0, 0.0]}
    rig = drive("pty", {**PATIENT, **stated}, saved_commands=("LOG INSPVAXB ONTIME 0.1",))
    rig.server.obey("SETINSTRANSLATION USER 0 0 0", "SAVECONFIG")
    rig.server.reboot(0.3)
    wait_until(lambda: len(rig.log.containing("set the USER lever arm")) >= 2, 60)
    rig.settle()
    assert rig.user() == pytest.approx((1, 0, 0))


def test_a_change_from_another_port_and_a_finished_calibration_are_read(drive, monkeypatch):
    monkeypatch.setattr(policy, "REREAD_PERIOD", 0.5)
    rig = drive(parameters=PATIENT, rbv=(0, 0, 8), configured_rbv=(0, 0, 0))
    rig.server.obey(USER)
    wait_until(lambda: rig.user() != (0, 0, 0), 60)
    rig.send("INSCALIBRATE RBV NEW 30")
    turned = Mounting(rbv=from_rpy(0.0, 0.0, math.radians(8)))
    wait_until(lambda: not turned.differences(rig.mapped.status.frames.mounting), 60)
    assert not rig.log.containing("restarted")


def test_the_wait_for_the_mounting_is_bounded_and_said(drive):
    rig = drive(parameters=PATIENT)
    rig.server.refuse("INSCONFIG")
    rig.send("SETINSPROFILE LAND")
    assert "poses wait for INSCONFIG" in rig.problems()["mounting in doubt"].text
    assert "being read again" in rig.mapped.status.topics["odom"].silence.value
    wait_until(lambda: "mounting unconfirmed" in rig.problems(), 60)
    rig.server.refuse(None)
    rig.settle()
    assert max(np.diff([elapsed(each) for each in rig.mapped["odom"]])) < 0.009


def test_lost_frames_cost_no_other_pose_and_no_set_up(drive):
    rig = drive(parameters=PATIENT)
    rig.lose_frames()
    rig.receiver.stop()
    assert len(rig.mapped["odom"]) == len(rig.mapped["ins/fix"])
    assert rig.server.receiver.commands.count("RAWIMUOUT ON") == 1


def test_lost_frames_after_a_change_by_the_user_are_no_restart(drive):
    rig = drive(parameters=PATIENT)
    for metres in (1, 2):  # the periodic reading of INSCONFIG could hide the fault once
        rig.send(f"SETINSTRANSLATION USER {metres} 0 0")
        rig.lose_frames()
    assert not rig.log.containing("restarted")
    assert rig.server.receiver.commands.count("RAWIMUOUT ON") == 1


@pytest.mark.parametrize("link", ["tcp", "pty"])
def test_a_reboot_into_a_silent_link_fails_and_is_still_needed(drive, link):
    rig = drive(link)
    rig.send("ECUTOFF 9", "SAVECONFIG")
    rig.server.silence(3600)
    outcome = rig.receiver.send("REBOOT")
    assert (outcome.success, rig.receiver.needs_reboot) == (False, True)
    assert "no restart was seen" in outcome.reply
    rig.server.silence(0)
    rig.settle()
    assert rig.receiver.needs_reboot
    rig.server.reboot(0.1)
    wait_until(lambda: not rig.receiver.needs_reboot, 60, "a seen restart to do as well")


@pytest.mark.parametrize("link", ["tcp", "pty"])
def test_a_restart_without_an_ok_succeeds_once_it_is_seen(drive, link):
    parameters = {"allow_dangerous_commands": True, "link.timeout": 30.0}
    rig = drive(link, parameters, boot_time=0.3, baud=115200)
    outcome = rig.receiver.send("FRESET")
    assert (outcome.result, "the receiver restarted" in outcome.reply) == (Result.ACCEPTED, True)


def test_a_standing_delay_is_an_error_until_it_ends(drive):
    rig = drive(parameters={**PATIENT, "stamp": "host"})
    rig.server.lag(0.8)
    wait_until(lambda: getattr(rig.problems().get("late data"), "severity", 0) == 2, 60)
    count = len(rig.mapped.sink.sent["odom"])
    wait_until(lambda: len(rig.mapped.sink.sent["odom"]) > count + 400, 60)
    now, stamp = time.time(), rig.mapped.pipeline.newest_stamp() * 1e-9
    assert now - stamp > 0.75
    rig.server.lag(0)
    wait_until(lambda: "late data" not in rig.problems(), 60)


def test_a_library_that_cannot_write_a_rotation_is_named_and_the_rest_goes_on(drive, monkeypatch):
    def dropped(*_):
        raise AttributeError("module 'numpy' has no attribute 'float'.\n`np.float` was an alias")

    monkeypatch.setattr(sys.modules["transforms3d.euler"], "quat2euler", dropped)
    stated = {"lever_arms.imu_rpy": [0.0, 0.0, 1.0], "lever_arms.ant1": [2.0, 0.0, 1.0]}
    rig = drive(parameters={**PATIENT, "lever_arms.source": "parameters", **stated})
    [warning] = rig.log.containing("cannot set the RBV rotation")
    assert "too old for this NumPy (module 'numpy' has no attribute 'float')" in warning
    assert "transforms3d>=0.4.2" in warning
    assert rig.log.containing("set the ANT1 lever arm in the receiver")


def test_a_step_that_raises_is_reported_and_the_logs_are_requested(drive, monkeypatch):
    monkeypatch.setattr(Setup, "raise_baud", lambda _: {}["baud"])
    rig = drive(parameters=PATIENT)
    assert "KeyError('baud')" in rig.problems()["step: raise the baud rate"].advice
    assert rig.mapped.status.record(p.InsPvaX)


@pytest.mark.parametrize("seed", range(4))
def test_no_sequence_of_faults_commands_and_restarts_gives_a_wrong_pose(drive, seed):
    rng = random.Random(seed)
    rig = drive(("tcp", "pty")[seed % 2], {"link.timeout": 1.5, "rates.ins": 25.0}, boot_time=0.2)
    server, send = rig.server, rig.receiver.send

    def numbers(limit):
        return " ".join(f"{rng.uniform(-limit, limit):.3f}" for _ in range(3))

    events = [
        lambda: send(f"SETINSTRANSLATION USER {numbers(2)} 0.01 0.01 0.01 IMUBODY"),
        lambda: send(f"setinsrotation user {numbers(60)}"),
        lambda: send("SAVECONFIG"),
        lambda: send(rng.choice(["RESET", "REBOOT"])),
        lambda: server.reboot(rng.choice([0.1, 0.5, 2.0])),
        lambda: server.drop(rng.uniform(0, 1)),
        lambda: server.silence(rng.uniform(0.1, 2)),
        lambda: server.lag(rng.choice([0, 0, 0.3])),
        lambda: server.bit_errors(rng.choice([0, 0, 2e-5])),
        lambda: server.delay_replies(rng.uniform(0, 2)),
    ]
    rig.send("SAVECONFIG")
    for _ in range(14):
        rng.choices(events, [4, 3, 1, 2, 3, 1, 1, 1, 1, 1])[0]()
        if rng.random() < 0.7:
            rig.settle()
    rig.settle()
    rig.assert_true_poses()
