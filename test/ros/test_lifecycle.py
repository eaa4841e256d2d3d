"""The node as a managed node."""

import time

from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from support.process import wait_until

from bynav_driver.link.source import parse_source
from bynav_driver.link.transports import transport_for
from bynav_driver.sim import SimReceiver, SimServer


def state(graph):
    return graph.call("bynav_driver/get_state", GetState).current_state.label


def change(graph, name):
    transition = Transition(id=getattr(Transition, f"TRANSITION_{name}"))
    return graph.call("bynav_driver/change_state", ChangeState, transition=transition).success


def stays_quiet(*topics):
    counts = [len(each) for each in topics]
    time.sleep(1.2)
    return [len(each) for each in topics] == counts


def test_it_activates_itself_stops_publishing_frees_the_port_and_starts_again(graph):
    with SimServer(SimReceiver(), "pty") as server:
        fixes, imu = graph.listen("fix"), graph.listen("imu/data")
        driver = graph.start(server.source)
        wait_until(lambda: fixes and imu, 60)
        assert state(graph) == "active"

        assert change(graph, "DEACTIVATE")
        wait_until(lambda: stays_quiet(fixes, imu))
        assert graph.call("send_command", command="ECUTOFF 5").success

        assert change(graph, "CLEANUP")
        successor = transport_for(parse_source(server.source))
        successor.open()
        successor.close()
        assert graph.call("send_command", command="ECUTOFF 5").reply == "the node is not configured"

        count = len(fixes)
        assert change(graph, "CONFIGURE")
        assert change(graph, "ACTIVATE")
        wait_until(lambda: len(fixes) > count, 60)
        assert change(graph, "ACTIVE_SHUTDOWN")
        assert state(graph) == "finalized"
        successor.open()
        successor.close()
        assert "callback failed" not in driver.log
        assert driver.interrupt() == 0


def test_without_autostart_it_waits_for_its_manager(graph, tmp_path):
    with SimServer(SimReceiver()) as server:
        fixes, static = graph.listen("fix"), graph.listen("/tf_static")
        (tmp_path / "disk").touch()
        parameters = {"autostart": False, "frames.prefix": "managed"}
        parameters["record.path"] = str(tmp_path / "disk" / "run.bin")
        driver = graph.start(server.source, parameters)
        assert state(graph) == "unconfigured"

        assert not change(graph, "CONFIGURE")
        assert "cannot record to" in driver.log
        assert not server.receiver.commands
        (tmp_path / "disk").unlink()
        assert change(graph, "CONFIGURE")
        driver.wait_for_log("logs: ")
        assert stays_quiet(fixes)
        assert not fixes

        assert change(graph, "ACTIVATE")
        wait_until(lambda: fixes)
        # The lever arms were read while it was inactive.
        assert wait_until(lambda: "managed_ant1" in str(list(static)))
