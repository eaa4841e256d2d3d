"""The node's services."""

import importlib
import json
from collections.abc import Callable
from functools import partial
from math import isnan, nan
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_srvs.srv import Trigger

from bynav_driver import protocol as p
from bynav_driver.errors import BynavError
from bynav_driver.geo.geodesy import AutowareMap, World
from bynav_driver.link.conversation import MAX_WAITING_COMMANDS, Outcome, Result
from bynav_driver.protocol.commands import redact
from bynav_driver.receiver.receiver import Receiver
from bynav_driver.ros.coordinates import checked, place_of, point_of
from bynav_driver.ros.operations import OPERATIONS, OTHER_SERVICES, Operation, Situation
from bynav_driver.ros.session import Session
from bynav_driver.settings.heading_offset import check_keeps_offsets


class Services:
    """Offers the services for as long as the node lives, and passes calls to its session."""

    def __init__(self, node: Node, session: Callable[[], Session | None]) -> None:
        self._current = session
        # Each call waits in a thread of its own, and the conversation takes them in turn.
        group = ReentrantCallbackGroup()
        # ROS's usual 10 would drop a burst of calls unanswered.
        qos = QoSProfile(depth=2 * MAX_WAITING_COMMANDS)
        own_types = importlib.import_module("bynav_driver.srv")
        handlers = {
            **{
                name: (each.type, partial(self._operate, each)) for name, each in OPERATIONS.items()
            },
            **{
                name: (kind, getattr(self, f"_{name}"))
                for name, (kind, _) in OTHER_SERVICES.items()
            },
        }
        for name, (kind, handler) in handlers.items():
            service_type = Trigger if kind == "Trigger" else getattr(own_types, kind)
            answer = partial(_answer, handler, node=node)
            node.create_service(service_type, name, answer, qos_profile=qos, callback_group=group)

    def world(self) -> World:
        """The world frame. Raises BynavError while there is none."""
        if (world := self._session.pipeline.world()) is None:
            raise BynavError("there is no origin until the next good solution")
        if isinstance(world, AutowareMap) and world.needs_undulation and isnan(world.undulation):
            raise BynavError("the map's heights need the receiver's undulation, which has not come")
        return world

    @property
    def _session(self) -> Session:
        if (session := self._current()) is None:
            raise BynavError("the node is not configured")
        return session

    @property
    def _receiver(self) -> Receiver:
        if (receiver := self._session.receiver) is None:
            raise BynavError("the source is a recording, which takes no commands")
        return receiver

    def _send_command(self, request: Any, _response: Any) -> Outcome:
        receiver = self._receiver
        check_keeps_offsets(request.command, self._session.settings.heading)
        return receiver.send(request.command)

    def _query(self, request: Any, response: Any) -> Outcome:
        outcome = self._receiver.query(request.name)
        response.json = json.dumps([p.to_dict(record) for record in outcome.records])
        return outcome

    def _reset_origin(self, _request: Any, _response: Any) -> Outcome:
        if parameter := self._session.pipeline.reset_origin():
            return Outcome(Result.NOT_SENT, f"the origin is fixed by {parameter}")
        is_utm = self._session.settings.odom.origin == "utm"
        what = "choose the UTM zone" if is_utm else "be the origin"
        return Outcome(Result.ACCEPTED, f"the next good fix will {what}")

    def _set_origin(self, request: Any, _response: Any) -> Outcome:
        pipeline = self._session.pipeline
        if not -20_000.0 <= request.height <= 100_000.0:
            raise BynavError("the height must be from -20000 to 100000 m")
        pipeline.set_origin(checked((request.latitude, request.longitude, request.height)))
        try:
            pipeline.keep_origin()
        except BynavError as error:
            raise BynavError(f"the origin is set, but only until the node ends: {error}") from None
        return Outcome(Result.ACCEPTED, f"{self._session.settings.frames.world} has the new origin")

    def _from_ll(self, request: Any, response: Any) -> Outcome:
        point = response.point
        point.x = point.y = point.z = nan  # should it fail: a zero would be the origin
        place = request.latitude, request.longitude, request.height
        point.x, point.y, point.z = point_of(self.world(), place)
        return Outcome(Result.ACCEPTED, f"in {self._session.settings.frames.world}")

    def _to_ll(self, request: Any, response: Any) -> Outcome:
        response.latitude = response.longitude = response.height = nan
        point = request.point.x, request.point.y, request.point.z
        response.latitude, response.longitude, response.height = place_of(self.world(), point)
        return Outcome(Result.ACCEPTED, f"in {self._session.settings.frames.world}")

    def _operate(self, operation: Operation, request: Any, response: Any) -> Outcome:
        receiver = self._receiver
        situation = Situation(receiver.port, self._session.pipeline.stated_mounting())
        for command in operation.commands(request, situation):
            outcome = receiver.send(command)
            if not outcome.success:
                break
        if operation.type != "Trigger":
            response.needs_save, response.needs_reboot = receiver.needs_save, receiver.needs_reboot
            return outcome
        steps = ["save_config"] * receiver.needs_save + ["reboot"] * receiver.needs_reboot
        pending = f"still needed: {' and '.join(steps)}" if steps else "nothing else is needed"
        return Outcome(outcome.result, f"{outcome.reply}; {pending}")


def _answer(
    handler: Callable[[Any, Any], Outcome], request: Any, response: Any, *, node: Node
) -> Any:
    """Raises nothing: rclpy would send no reply, and the client would wait for ever."""
    try:
        outcome = handler(request, response)
    except BynavError as error:
        outcome = Outcome(Result.NOT_SENT, str(error))
    except Exception as error:
        outcome = Outcome(Result.NOT_SENT, f"the driver failed: {redact(repr(error))}")
        node.get_logger().error(f"in a call of {type(request).__name__}, {outcome.reply}")
    response.success = outcome.success
    # ROS cannot send a lone surrogate, which is how Python holds a path that is not UTF-8.
    text = outcome.reply.encode(errors="backslashreplace").decode()
    setattr(response, "reply" if hasattr(response, "reply") else "message", text)
    return response
