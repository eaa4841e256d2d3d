"""The managed node."""

import threading
from collections.abc import Sequence

from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.parameter import Parameter

from bynav_driver.errors import BynavError
from bynav_driver.link.source import SourceError, parse_source
from bynav_driver.nav.mounting.frames import Tree
from bynav_driver.nav.pose.transforms import RobotPose
from bynav_driver.ros.coordinates import offer_robot_localization_services
from bynav_driver.ros.logger import logger_for
from bynav_driver.ros.parameters import declare_settings, log_sources
from bynav_driver.ros.publishers import Publishers
from bynav_driver.ros.services import Services
from bynav_driver.ros.session import Kept, Session
from bynav_driver.ros.subscriptions import RobotTree, RtcmTopic, listen_to_robot_odometry
from bynav_driver.settings import NODE_NAME, ParameterError

_DRAIN = 10.0  # s that subscribers get to take the end of a recording


class DriverNode(LifecycleNode):  # type: ignore[misc]
    """Configuring opens the link, activating starts publishing, and cleaning up frees the port.

    Publishers, subscriptions, services, the origin and the local pose last as long as the node.
    """

    def __init__(
        self, source: str | None, finished: threading.Event, ros_arguments: Sequence[str] = ()
    ) -> None:
        overrides = [Parameter("source", value=source)] if source else []
        super().__init__(
            NODE_NAME,
            parameter_overrides=overrides,
            automatically_declare_parameters_from_overrides=True,
        )
        self.failure = ""  # why the node has to end
        self._finished = finished
        self._settings = declare_settings(self)
        log_sources(self, self._settings, ros_arguments)
        try:
            self._source = parse_source(self._settings.source)
        except SourceError as error:
            raise ParameterError("source", str(error)) from None
        self._log = logger_for(self)
        self._session: Session | None = None
        self._session_lock = threading.Lock()
        self._kept = Kept()
        self._outlets = Publishers(self, self._settings, self._source.live, self._log)
        self._rtcm = RtcmTopic(self, self._settings, self._outlets) if self._source.live else None
        self._robot = RobotTree(self, self._outlets, self._robot_changed)
        services, odom = Services(self, lambda: self._session), self._settings.odom
        if odom.robot_topic:
            listen_to_robot_odometry(self, odom.robot_topic, self._robot_moved)
        if odom.robot_localization_services:
            offer_robot_localization_services(self, services.world, self._log)

    def autostart(self) -> None:
        """Configures and activates the node, unless the parameter `autostart` is false."""
        if self._settings.autostart:
            # Outside the transition, which would swallow the error. Active before the first byte.
            try:
                self._open(active=True)
            except BynavError:
                if self._finished.is_set():  # a signal came first, and that is no failure
                    return
                raise
            self.trigger_configure()
            self.trigger_activate()

    def close(self) -> None:
        """Ends the session. Once this returns, none of its threads publishes."""
        with self._session_lock:
            session, self._session = self._session, None
            if self._rtcm:
                self._rtcm.forward_to(None)
            if session is not None:
                session.stop()
                self._kept = Kept(session.pipeline.world(), session.pipeline.local())

    def destroy_node(self) -> None:
        """Frees the node, together with its lifecycle state machine."""
        # rclpy leaves the state machine, which keeps the middleware's threads running until the
        # process exits. They would then handle other nodes' departures as their memory is freed.
        self._state_machine.destroy_when_not_in_use()
        super().destroy_node()

    def on_configure(self, _state: LifecycleState) -> TransitionCallbackReturn:
        try:
            if self._session is None:
                self._open(active=False)
        except BynavError as error:
            self._log.error(str(error))
            return TransitionCallbackReturn.FAILURE
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, _state: LifecycleState) -> TransitionCallbackReturn:
        return self._set_active(True)

    def on_deactivate(self, _state: LifecycleState) -> TransitionCallbackReturn:
        return self._set_active(False)

    def on_cleanup(self, _state: LifecycleState) -> TransitionCallbackReturn:
        self.close()
        return TransitionCallbackReturn.SUCCESS

    on_shutdown = on_error = on_cleanup

    def _open(self, *, active: bool) -> None:
        with self._session_lock:
            if self._finished.is_set():
                raise BynavError("the node is shutting down")
            self._session = session = Session(
                self,
                self._source,
                self._settings,
                self._outlets,
                self._log,
                self._recording_ended,
                self._kept,
            )
            if self._rtcm:
                self._rtcm.forward_to(session.receiver)
            session.set_robot(self._robot.tree)
            session.set_active(active)
            session.start()

    def _set_active(self, active: bool) -> TransitionCallbackReturn:
        with self._session_lock:
            if self._session is None:
                return TransitionCallbackReturn.FAILURE
            self._session.set_active(active)
        return TransitionCallbackReturn.SUCCESS

    def _robot_changed(self, tree: Tree) -> None:
        with self._session_lock:
            if self._session is not None:
                self._session.set_robot(tree)

    def _robot_moved(self, message: RobotPose) -> None:
        if (session := self._session) is not None:
            session.pipeline.add_robot_pose(message)

    def _recording_ended(self, problem: str) -> None:
        self._log.info(f"{self._source} has ended")
        if problem or self._settings.replay.exit_at_end:
            self.failure = problem
            self._outlets.drain(_DRAIN, lambda: self._session is not None)
            self._finished.set()
