"""`odom`, its origin, the moving transform, and Autoware's orientation."""

from bynav_driver.nav.checks import LOOK_PERIOD
from bynav_driver.nav.geodesy import Place, TangentPlane, UtmGrid, utm_zone
from bynav_driver.nav.gps_time import MILLISECOND, SECOND
from bynav_driver.nav.odometry import World, attitude_variance, odometry
from bynav_driver.nav.rotation import (
    IDENTITY,
    ZERO,
    Pose,
    Vector,
    inverse,
    multiply,
    rotate,
    scaled,
    to_rotation_vector,
)
from bynav_driver.nav.solutions import UNMEASURED, Fix, Motion, Quality
from bynav_driver.topics.choice import Choice
from bynav_driver.topics.context import Context, send_transforms
from bynav_driver.topics.frames import Frames
from bynav_driver.topics.navsat import navsat_values

INSPVAX, INSPVAS, INSPVA, DUAL_ANTENNA = range(4)
_LONGEST_DIFFERENCE = 1100 * MILLISECOND
_UTM_LATITUDES = -80.5, 84.5


class OdomTopics:
    def __init__(self, context: Context) -> None:
        self.choice = Choice(4)
        self.world: World | None = None
        self._context = context
        self._settings = context.settings
        self._odom, self._tf, self._autoware = (
            context.topics[name] for name in ("odom", "/tf", "autoware_orientation")
        )
        self._gyro_variance = context.settings.imu.gyro_stddev**2
        self._frames: Frames | None = None
        self._previous: Motion | None = None
        self._looked_at: Motion | None = None

    def begin(self) -> None:
        """Publishes an origin that the parameters fix."""
        odom = self._settings.odom
        if self.world is None and (odom.datum or odom.utm_zone):
            self._set_world(TangentPlane(odom.datum) if odom.datum else UtmGrid(odom.utm_zone))

    def reset_origin(self) -> tuple[bool, str]:
        odom = self._settings.odom
        if odom.datum or odom.utm_zone:
            return False, f"the origin is fixed by odom.{'datum' if odom.datum else 'utm_zone'}"
        self.world = None
        what = "choose the UTM zone" if odom.origin == "utm" else "be the origin"
        return True, f"the next good fix will {what}"

    def raise_origin(self, metres: float) -> None:
        """Corrects an origin taken from INSPVA before its height could be made ellipsoidal."""
        if metres and self.world is not None and self._settings.odom.origin == "first_fix":
            latitude, longitude, height = self.world.origin
            self._set_world(TangentPlane((latitude, longitude, height + metres)))

    def publish(self, motion: Motion | None, stamp: int) -> None:
        frames = self._context.frames
        if frames is not self._frames:  # attitudes of two different frames make no turn rate
            self._frames, self._previous, self._looked_at = frames, None, None
            self._warn_of_assumed_ins()
        previous, self._previous = self._previous, motion
        if motion is None:
            return
        world = self.world or self._found_world(motion.place)
        if not frames.has_base:
            self._lack_base()
        elif world is not None and (self._tf.exists or self._odom.wanted()):
            rate, variance = self._rate(motion, previous)
            values = odometry(motion, rate, variance, world, frames.base)
            self._odom.publish(stamp, (self._settings.frames.world, frames.base_name), values)
            if self._tf.exists:
                x, y, z, qx, qy, qz, qw = values[:7]
                self._publish_tf(Pose((x, y, z), (qx, qy, qz, qw)), stamp)
        if self._autoware.wanted():
            self._publish_autoware(motion, stamp)
        looked_at = self._looked_at
        if looked_at is None or not 0 <= motion.time - looked_at.time < LOOK_PERIOD:
            self._looked_at = motion
            self._check_travel(motion, looked_at)

    def _rate(self, motion: Motion, previous: Motion | None) -> tuple[Vector, float]:
        inertial = self._context.inertial
        if (measured := inertial.rate(motion, self._gyro_variance)) is not None:
            if inertial.ins_to_imu is IDENTITY:
                return measured
            return rotate(inertial.ins_to_imu, measured[0]), measured[1]
        # It repeats what the attitudes say, so a filter must not count it as a measurement.
        return _rate_between(previous, motion) or ZERO, UNMEASURED

    def _found_world(self, place: Place) -> World | None:
        odom = self._settings.odom
        if odom.datum or odom.utm_zone:
            self.begin()
        elif odom.origin != "utm":
            self._set_world(TangentPlane(place))
        elif _UTM_LATITUDES[0] < place[0] < _UTM_LATITUDES[1]:
            self._set_world(UtmGrid(utm_zone(place[0], place[1])))
        else:
            problem = "UTM does not reach this near the pole: set odom.origin to first_fix"
            self._context.notices.set("odometry", problem)
        return self.world

    def _set_world(self, world: World) -> None:
        self.world = world
        context, frame = self._context, self._settings.frames.world
        if (origin := context.topics["origin"]).exists:
            fix = Fix(Quality.SINGLE, world.origin, ZERO)
            origin.publish(context.stamper.newest_stamp, (frame,), navsat_values(fix))
        if isinstance(world, UtmGrid):
            if (zone := context.topics["utm_zone"]).exists:
                zone.send(zone.layout.pack([world.zone]))
            context.notices.log.info(f"{frame} is UTM zone {world.zone}")
        else:
            context.notices.log.info(
                "%s has its origin at %.9f, %.9f, %.3f m", frame, *world.origin
            )

    def _warn_of_assumed_ins(self) -> None:
        context, frames = self._context, self._context.frames
        is_moved = frames.has_base and frames.base_name != frames.solution_frame
        if context.has_ins and is_moved and frames.mounting.user is None:
            context.notices.set(
                "INS frame",
                f"no INSCONFIG has come, so the pose of {frames.base_name} assumes that the "
                "receiver has no USER offset; if it has, state it in lever_arms.user and user_rpy",
            )

    def _lack_base(self) -> None:
        context = self._context
        if not context.tf_is_held:
            context.notices.set(
                "base frame",
                f"there is no odom: /tf_static has no path from {context.frames.solution_frame} "
                f"to {context.frames.base_name} (frames.base); attach {self._settings.frames.imu}, "
                "or without an INS both antennas, in the robot's URDF",
            )

    def _publish_tf(self, base: Pose, stamp: int) -> None:
        context, world = self._context, self._settings.frames.world
        frames = context.frames
        if context.tf_is_held:
            return
        if frames.tree.top(world)[0] == frames.top:
            problem = f"publish_tf has no effect: /tf_static ties {frames.base_name} to {world}"
            context.notices.set("moving transform", problem)
        elif stamp > self._tf.last_stamp:  # tf2 complains of a repeated stamp
            transform = world, frames.top, base.then(frames.top_from_base)
            send_transforms(self._tf, self._tf.next_stamp(stamp), [transform])

    def _publish_autoware(self, motion: Motion, stamp: int) -> None:
        """Autoware takes this as the orientation of the frame that `fix` names."""
        names, q, spread = self._settings.frames, motion.orientation, motion.attitude_variance
        if not self._context.has_ins:
            q = multiply(q, self._context.frames.ant1_rotation)
            spread = attitude_variance(motion._replace(attitude_variance=(0.01, *spread[1:])), q)
        frame = names.ins if self._context.has_ins else names.ant1
        self._autoware.publish(stamp, (frame,), (*q, *(each**0.5 for each in spread)))

    def _check_travel(self, motion: Motion, earlier: Motion | None) -> None:
        context = self._context
        rate, frame = _rate_between(earlier, motion), context.frames.solution
        if rate is not None and frame is not None and motion.velocity_variance[0] < 1.0:
            cure = (
                "RBV is wrong; set the IMU's rotation, or call calibrate"
                if context.has_ins
                else "check the ANT1 and ANT2 lever arms, and heading.offset"
            )
            turning = rotate(motion.orientation, rate)[2]
            context.checks.travel(motion, frame, abs(turning), cure)


def _rate_between(earlier: Motion | None, later: Motion) -> Vector | None:
    if earlier is None or not 0 < later.time - earlier.time <= _LONGEST_DIFFERENCE:
        return None
    turn = to_rotation_vector(multiply(inverse(earlier.orientation), later.orientation))
    return scaled(turn, SECOND / (later.time - earlier.time))
