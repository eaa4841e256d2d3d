"""The services that convert between latitude and longitude and the world frame."""

import importlib
import logging
from collections.abc import Callable
from functools import partial
from math import isfinite, nan
from typing import Any

from rclpy.node import Node

from bynav_driver.errors import BynavError
from bynav_driver.geo.geodesy import Place, World
from bynav_driver.geo.rotation import Vector
from bynav_driver.settings import ParameterError


def checked(place: Place) -> Place:
    """Raises BynavError unless this is a place on the Earth."""
    latitude, longitude, height = place
    if not (abs(latitude) <= 90.0 and abs(longitude) <= 180.0 and isfinite(height)):
        raise BynavError("give a latitude (±90), a longitude (±180) and a finite height")
    return place


def point_of(world: World, place: Place) -> Vector:
    """Where a place is in the world frame. Raises BynavError."""
    point, _ = world.project(checked(place))
    if not all(map(isfinite, point)):
        raise BynavError("that place is beyond the reach of the UTM zone or the map")
    return point


def place_of(world: World, point: Vector) -> Place:
    """Where a point of the world frame is on the Earth. Raises BynavError."""
    if not all(map(isfinite, point)) or not all(map(isfinite, place := world.locate(point))):
        raise BynavError("that point is not finite, or is beyond the reach of the projection")
    return place


def offer_robot_localization_services(
    node: Node, world: Callable[[], World], log: logging.Logger
) -> None:
    """/fromLL and /toLL, as navsat_transform has them. `world` raises BynavError without one."""
    try:
        types = importlib.import_module("robot_localization.srv")
    except ImportError:
        name = "odom.robot_localization_services"
        raise ParameterError(name, "the package robot_localization is not installed") from None

    def converted(name: str, convert: Callable[[World, Vector], Vector], given: Vector) -> Vector:
        try:
            return convert(world(), given)
        except Exception as error:
            # These types cannot say no, and a zero would send a robot to the origin.
            log.error(f"{name} answers NaN: {error}")
            return nan, nan, nan

    def from_ll(convert: Callable[[Vector], Vector], request: Any, response: Any) -> Any:
        place, point = request.ll_point, response.map_point
        point.x, point.y, point.z = convert((place.latitude, place.longitude, place.altitude))
        return response

    def to_ll(convert: Callable[[Vector], Vector], request: Any, response: Any) -> Any:
        point, place = request.map_point, response.ll_point
        place.latitude, place.longitude, place.altitude = convert((point.x, point.y, point.z))
        return response

    for kind, name, answer, convert in (
        (types.FromLL, "/fromLL", from_ll, point_of),
        (types.ToLL, "/toLL", to_ll, place_of),
    ):
        node.create_service(kind, name, partial(answer, partial(converted, name, convert)))
