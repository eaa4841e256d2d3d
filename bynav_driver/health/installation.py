"""The rules for the installation: the self-checks, the mounting and the IMU."""

from collections.abc import Iterable, Iterator
from math import dist, hypot

from bynav_driver.health.problem import Problem, Severity, Subject
from bynav_driver.nav.checks.self_checks import Check, Failure
from bynav_driver.nav.imu.model import ImuScaling
from bynav_driver.nav.mounting.frames import UNSET_ARM
from bynav_driver.nav.mounting.lever_arms import LABELS, Mounting
from bynav_driver.nav.mounting.trust import LONGEST_WAIT, Trust
from bynav_driver.nav.sources.table import HEADING, INS
from bynav_driver.nav.status import NavStatus
from bynav_driver.nav.values import Reason
from bynav_driver.protocol.units import SECOND
from bynav_driver.settings import Settings
from bynav_driver.settings.imu_models import MODELS

_SWAPPED = 135.0  # degrees
_CHECK_ANTENNAS = "the ANT1 and ANT2 lever arms or heading.offset are wrong"
_MOVING_ADVICE = {
    Reason.TOO_SLOW: "log the solution at least once a second",
    Reason.ODOM_IS_STATIC: "stop that static transform, or name another frames.odom",
    Reason.NO_ROBOT_ODOMETRY: "check the topic's name; a relative one is in the driver's namespace",
    Reason.ROBOT_STAMPS_DIFFER: "both must be on one clock: see stamp and use_sim_time",
    Reason.ROBOT_FRAMES_DIFFER: "set frames.odom to its frame id, and publish the robot's URDF",
}


def installation_problems(nav: NavStatus, settings: Settings) -> Iterator[Problem]:
    """The problems that last until someone corrects the installation or the parameters."""
    failed = {check: each.failure for check, each in nav.checks.items() if each.is_failing}
    if nav.other_rbv_reading_fits:
        yield _rbv_problem(failed, settings.lever_arms.rbv_turns_ins)
    else:
        has_ins = bool(nav.frames.has_ins)
        yield from (check_problem(check, each, has_ins) for check, each in failed.items() if each)
    yield from _unset_arms(nav)
    yield from _mounting(nav, settings)
    yield from _imu(nav)


def _rbv_problem(failed: Iterable[Check], assumed_to_turn: bool) -> Problem:
    does, value = ("does not turn", "false") if assumed_to_turn else ("turns", "true")
    names = ", ".join(check.value for check in failed)
    text = f"all that looks wrong ({names}) fits a receiver whose RBV {does} the INS output"
    advice = f"set lever_arms.rbv_turns_ins to {value}; `bynav calibrate` on a drive confirms it"
    return Problem(Subject.INSTALLATION, "RBV convention", Severity.ERROR, text, advice)


def check_problem(check: Check, failure: Failure, has_ins: bool) -> Problem:
    """A failed self-check, in words."""
    _, measured, expected = failure
    # A cause is named only where the evidence leaves no other. Otherwise the candidates are listed.
    mounting = "the ANT1 and ANT2 lever arms, or heading.offset"
    if has_ins:
        mounting = "RBV (set the IMU's rotation, or call calibrate), or two antennas' lever arms"
    drift = (
        "the INS's azimuth drifts, as on a slow vehicle with one antenna"
        if has_ins
        else "the heading is false"
    )
    sideways = f"the angle is steady, as with a wrong mounting: check {mounting}"
    if expected:
        sideways = (
            f"the angle has varied by {expected:.0f}°, and a wrong mounting would keep it steady: "
            f"either {drift}, the vehicle slides, or the receiver is loose"
        )
    swapped = f"either the antennas are swapped, in their cables or their lever arms, or {drift}"
    scale = (
        "either the IMU's model or rate is wrong (check imu.model, imu.rate and imu.accel_scale), "
        "or the IMU shakes beyond its range"
    )
    if check is Check.GRAVITY_SIZE and 90.0 < measured / expected < 135.0:
        scale = (
            "imu.accel_scale and imu.gyro_scale are for one sample; divide the values of "
            "Bynav's own ROS driver by the IMU's rate"
        )
    rotation = "either RBV or USER is wrong (`bynav calibrate` measures them), or the INS is lost"
    text, advice = {
        Check.GRAVITY_SIZE: (
            f"gravity measures {measured:.1f} m/s², not {expected:.1f}",
            scale,
        ),
        Check.GRAVITY_DIRECTION: (
            f"gravity points {measured:.0f}° away from where the INS attitude puts it",
            rotation,
        ),
        Check.TURN_RATE: (
            f"the gyros measure a turn of {measured:.1f}°/s, where the INS has {expected:.1f}°/s",
            "either the gyros' scale is wrong (check imu.model, as M21 and M22 differ, and "
            "imu.gyro_scale), or the INS keeps correcting its azimuth",
        ),
        Check.IMU_ROTATION: (
            f"the IMU's axes are turned {measured:.0f}° from where the INS attitude puts them",
            rotation,
        ),
        Check.BASELINE_LENGTH: (
            f"the antennas are {measured:.2f} m apart, but the lever arms make the baseline "
            f"{expected:.2f} m",
            "either a lever arm is wrong, an antenna has moved, or the heading is false",
        ),
        Check.BASELINE_DIRECTION: (
            f"the baseline points {measured:.0f}° away from where it should",
            swapped if measured > _SWAPPED else f"either {drift}, or {_CHECK_ANTENNAS}",
        ),
        Check.TRAVEL: (
            f"the vehicle seems to travel sideways, {measured:.0f}° off its axis",
            sideways,
        ),
        Check.REVERSING: (
            "the vehicle seems to keep driving backwards",
            sideways
            if expected
            else f"if it does not, {swapped}, or the receiver is mounted backwards",
        ),
        Check.POSITIONS: (
            f"the GNSS and INS positions disagree by {measured:.2f} m, where their deviations "
            f"allow {expected:.2f} m",
            "either the ANT1 lever arm is wrong, the view of the sky is poor, or the INS is lost",
        ),
    }[check]
    # A vehicle may really reverse. The others mean that published values are wrong.
    severity = Severity.WARN if check is Check.REVERSING else Severity.ERROR
    return Problem(Subject.INSTALLATION, check.value, severity, text, advice)


def _unset_arms(nav: NavStatus) -> Iterator[Problem]:
    if nav.frames.config is None:
        return
    mounting = Mounting.from_config(nav.frames.config)
    ant1, ant2 = (
        arm if arm and hypot(*arm) > UNSET_ARM else None for arm in (mounting.ant1, mounting.ant2)
    )
    if ant1 is None:
        name, text = "ANT1", "ANT1 is not set"
    elif ant2 is None and nav.feeds[HEADING].solution:
        name, text = "ANT2", "ANT2 is not set, though a second antenna works"
    elif ant2 is not None and dist(ant1, ant2) < UNSET_ARM:
        name, text = "ANT2", "ANT1 and ANT2 are one point"
    else:
        return
    advice = (
        "measure from the IMU to the antenna, in metres forward, left and up; state it in "
        f"lever_arms.{name.lower()} with lever_arms.source: parameters, or call set_lever_arm"
    )
    yield Problem(Subject.INSTALLATION, "unset lever arm", Severity.ERROR, text, advice)


def _mounting(nav: NavStatus, settings: Settings) -> Iterator[Problem]:
    frames, source, names = nav.frames, settings.lever_arms.source, settings.frames
    if nav.trust is Trust.IN_DOUBT and nav.feeds[INS].solution:
        text = f"poses wait for INSCONFIG, for at most {LONGEST_WAIT / SECOND:g} s"
        advice = "a restart or a command may have changed the mounting"
        yield _warning("mounting in doubt", text, advice)
    elif nav.trust is Trust.UNCONFIRMED:
        text = "the mounting may have changed, but no INSCONFIG has come, so poses use the last one"
        advice = "query INSCONFIG, and check that the receiver answers commands"
        yield _warning("mounting unconfirmed", text, advice)
    if differing := frames.mismatches:
        author = "the parameters" if source == "parameters" else "/tf_static"
        labels = " and ".join(LABELS[name] for name in differing)
        advice = (
            "correct one of them; a second receiver needs its own frames.prefix"
            if source == "receiver"
            else "the node writes it when it starts; if this stays, the receiver has refused it"
        )
        yield _warning("lever arms", f"the receiver and {author} disagree on {labels}", advice)
    if nav.topics["odom"].silence is Reason.NO_PATH_TO_BASE:
        text = (
            f"there is no odom, as /tf_static has no path from {frames.solution_frame} "
            f"to {frames.base_name} (frames.base)"
        )
        advice = f"attach {names.imu}, or without an INS both antennas, in the robot's URDF"
        yield Problem(Subject.INSTALLATION, "base frame", Severity.ERROR, text, advice)
    if (moving := nav.topics.get("/tf")) and moving.silence is Reason.WORLD_IS_STATIC:
        advice = f"/tf_static ties {frames.base_name} to {names.world}"
        yield _warning("moving transform", "publish_tf has no effect", advice)
    elif moving and moving.silence in _MOVING_ADVICE:
        text = f"there is no moving transform, as {moving.silence.value}"
        yield _warning("moving transform", text, _MOVING_ADVICE[moving.silence])
    is_moved = frames.has_base and frames.base_name != frames.solution_frame
    if nav.feeds[INS].solution and is_moved and frames.mounting.user is None:
        text = (
            f"no INSCONFIG has come, so the pose of {frames.base_name} assumes that the "
            "receiver has no USER offset"
        )
        yield _warning("INS frame", text, "if it has, state it in lever_arms.user and user_rpy")


def recognised_words(imu: ImuScaling) -> str:
    """Words to follow "the IMU is", which name the model that was recognised."""
    models = " or ".join(name for name, row in MODELS.items() if row == MODELS[imu.model])
    return f"recognised as that of an {models}; `imu.model: {imu.model}` skips the wait for this"


def _imu(nav: NavStatus) -> Iterator[Problem]:
    faults = (each for each in (Reason.IMU_FAULTY, Reason.IMU_ENCRYPTED) if each in nav.imu_faults)
    if fault := next(faults, None):
        text = f"{fault.value}, so it is not published"
        yield Problem(
            Subject.INSTALLATION, "IMU fault", Severity.ERROR, text, "ask Bynav's support"
        )
    if Reason.IMU_SCALE_UNKNOWN in nav.imu_faults:
        imu = f"IMU type {nav.imu.model}" if nav.imu.model else "this IMU"
        text = (
            f"the scale of {imu} fits no known model, so there is no imu/data_raw, and imu/data "
            "needs CORRIMUDATA"
        )
        advice = "`bynav calibrate` measures imu.accel_scale, imu.gyro_scale and imu.rate"
        yield _warning("IMU scale", text, advice)
    elif Reason.IMU_AWAITS_TURN in nav.imu_faults and nav.recognition:
        models = " or an ".join(nav.recognition.candidates)
        text = f"the IMU is that of an {models}, and its raw samples wait until a turn shows which"
        yield _warning("IMU model", text, "drive a bend with the INS aligned, or set imu.model")
    elif Reason.IMU_RATE_UNKNOWN in nav.imu_faults:
        text = "the IMU's rate is not known, so there is no imu/data"
        yield _warning("IMU rate", text, "set imu.rate")


def _warning(code: str, text: str, advice: str) -> Problem:
    return Problem(Subject.INSTALLATION, code, Severity.WARN, text, advice)
