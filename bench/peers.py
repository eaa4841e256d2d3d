"""What the node is measured against: `python -m bench.peers empty|floor|plain SOURCE`."""

import math
import os
import socket
import sys
import threading
from collections.abc import Iterator

import rclpy

TYPES = {"fix": "NavSatFix", "odom": "Odometry", "imu/data": "Imu", "imu/data_raw": "Imu"}


def chunks(source: str) -> Iterator[bytes]:
    """Blocking reads that take whatever is there: the cheapest way to get the bytes."""
    if source.startswith("tcp://"):
        host, port = source.removeprefix("tcp://").split(":")
        descriptor = socket.create_connection((host, int(port))).detach()
    else:
        descriptor = os.open(source.removeprefix("serial://").partition("?")[0], os.O_RDWR)
    while data := os.read(descriptor, 65536):
        yield data


def publishers(node):
    from nav_msgs.msg import Odometry
    from sensor_msgs.msg import Imu, NavSatFix

    kinds = {kind.__name__: kind for kind in (Odometry, Imu, NavSatFix)}
    return {topic: node.create_publisher(kinds[kind], topic, 2500) for topic, kind in TYPES.items()}


def floor(node, source: str) -> None:
    """Decodes nothing, and publishes bytes that were serialised beforehand."""
    from rclpy.serialization import serialize_message

    ids = {"odom": 1465, "imu/data_raw": 268, "imu/data": 268, "fix": 42}
    made = publishers(node)
    routes = [
        (
            b"\xaa\x44\x12\x1c" + number.to_bytes(2, "little"),
            made[topic].publish,
            serialize_message(made[topic].msg_type()),
        )
        for topic, number in ids.items()
    ]
    for data in chunks(source):
        for start, publish, message in routes:
            for _ in range(data.count(start)):
                publish(message)


def plain(node, source: str) -> None:
    """The same conversions as most would write them, on the driver's own fast decoder."""
    import numpy as np
    from nav_msgs.msg import Odometry
    from sensor_msgs.msg import Imu, NavSatFix
    from transforms3d import euler, quaternions

    from bynav_driver import protocol as p
    from bynav_driver.nav.geodesy import TangentPlane
    from bynav_driver.settings.imu_models import MODELS

    out, decoder, model = publishers(node), p.Decoder(), MODELS["X1-5"]
    plane = attitude = attitude_time = spread = None
    rate = np.zeros(3)

    def stamped(message, record, frame):
        unix = record.header.week * 604_800_000 + record.header.milliseconds + 315_964_782_000
        message.header.stamp.sec, message.header.stamp.nanosec = unix // 1000, unix % 1000 * 10**6
        message.header.frame_id = frame
        return message

    def fill(target, values, names="xyz"):
        for name, value in zip(names, values, strict=True):
            setattr(target, name, float(value))

    def imu(record, force):
        message = stamped(Imu(), record, "bynav_imu")
        fill(message.angular_velocity, rate)
        fill(message.linear_acceleration, force)
        message.angular_velocity_covariance[::4] = 4e-6
        message.linear_acceleration_covariance[::4] = 9e-4
        message.orientation_covariance[0] = -1.0
        return message

    for data in chunks(source):
        for r in decoder.feed(data):
            if isinstance(r, p.BestPos):
                fix = stamped(NavSatFix(), r, "bynav_ins")
                fix.status.status, fix.status.service = 2 if r.position_type else -1, 1
                fix.latitude, fix.longitude = r.latitude, r.longitude
                fix.altitude = r.height + r.undulation
                deviations = r.longitude_stddev, r.latitude_stddev, r.height_stddev
                fix.position_covariance[::4] = np.square(deviations)
                fix.position_covariance_type = 2
                out["fix"].publish(fix)
            elif isinstance(r, p.InsPvaX):
                place = r.latitude, r.longitude, r.height + r.undulation
                plane = plane or TangentPlane(place)
                position, (x, y, z, w) = plane.project(place)
                attitude = euler.euler2quat(*map(math.radians, (r.roll, -r.pitch, 90 - r.azimuth)))
                attitude_time, turn = r.header.seconds, quaternions.quat2mat(attitude)
                spread = np.radians([r.roll_stddev, r.pitch_stddev, r.azimuth_stddev]) ** 2
                odom = stamped(Odometry(child_frame_id="bynav_ins"), r, "map")
                fill(odom.pose.pose.position, position)
                fill(odom.pose.pose.orientation, quaternions.qmult((w, x, y, z), attitude), "wxyz")
                deviations = r.longitude_stddev, r.latitude_stddev, r.height_stddev
                odom.pose.covariance[::7] = *np.square(deviations), *spread
                velocity = r.east_velocity, r.north_velocity, r.up_velocity
                fill(odom.twist.twist.linear, turn.T @ velocity)
                fill(odom.twist.twist.angular, rate)
                deviations = r.east_velocity_stddev, r.north_velocity_stddev, r.up_velocity_stddev
                covariance = np.eye(6) * 4e-6
                covariance[:3, :3] = turn.T @ np.diag(np.square(deviations)) @ turn
                odom.twist.covariance = covariance.ravel()
                out["odom"].publish(odom)
            elif isinstance(r, p.RawImu):
                force = np.array([-r.accel_minus_y, -r.accel_x, r.accel_z]) * model.accel_scale
                rate = np.array([-r.gyro_minus_y, -r.gyro_x, r.gyro_z]) * model.gyro_scale
                force, rate = force * model.rate, np.radians(rate * model.rate)
                out["imu/data_raw"].publish(imu(r, force))
                message = imu(r, force)
                if attitude is not None:
                    if angle := np.linalg.norm(rate) * (r.seconds - attitude_time):
                        step = quaternions.axangle2quat(rate, angle)
                        attitude, attitude_time = quaternions.qmult(attitude, step), r.seconds
                    fill(message.orientation, attitude, "wxyz")
                    message.orientation_covariance[::4] = spread
                out["imu/data"].publish(message)


if __name__ == "__main__":
    rclpy.init(args=[])
    peer = rclpy.create_node("peer")
    if sys.argv[1] != "empty":
        work = {"floor": floor, "plain": plain}[sys.argv[1]]
        threading.Thread(target=work, args=(peer, sys.argv[2]), daemon=True).start()
    rclpy.spin(peer)
