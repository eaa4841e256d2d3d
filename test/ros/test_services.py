"""Each service, on the real node and the simulator."""

import json
import math

import pytest
from geometry_msgs.msg import Vector3
from support.graph import Graph
from support.process import wait_until

from bynav_driver.sim import SimOptions, SimReceiver, SimServer


def running_rig():
    graph, receiver = Graph(), SimReceiver(SimOptions())
    with SimServer(receiver) as server:
        graph.static, graph.odometry = graph.listen("/tf_static"), graph.listen("odom")
        graph.receiver, graph.server = receiver, server
        parameters = {"frames.prefix": "rig", "rates.ins": 10, "logs.imu": False}
        graph.driver = graph.start(server.source, parameters)
        graph.driver.wait_for_log("logs: ")
        graph.set_up = set(receiver.commands)
        yield graph
        graph.close()


rig = pytest.fixture(running_rig, scope="module", name="rig")
# The set-up that follows a restart would send its commands into the next test.
own_rig = pytest.fixture(running_rig, name="own_rig")


def frame(rig, name):
    return next(
        (
            each.transform
            for m in rig.static[-1:]
            for each in m.transforms
            if each.child_frame_id == name
        ),
        None,
    )


def data_flows(rig):
    count = len(rig.odometry)
    return wait_until(lambda: len(rig.odometry) > count + 3)


def asked_for(rig):
    """The commands that the receiver has had, but for the driver's own.

    On a busy machine a stall can pass for a restart, and the driver then repeats its set-up.
    """
    own = ("INSCONFIG", " ONCE", "LOG ICOM1 ")
    lines = (line for line in rig.receiver.commands if line not in rig.set_up)
    return [line for line in lines if not any(word in line for word in own)]


def test_send_command_returns_the_reply_while_data_flows(rig):
    version = rig.call("send_command", command="log version")
    assert version.success
    assert version.reply.startswith("OK\n$BDVER,V7")
    refused = rig.call("send_command", command="LOG NOSUCHA ONTIME 1")
    assert (refused.success, refused.reply) == (False, "ERROR:Requested log does not exist")
    assert data_flows(rig)


@pytest.mark.parametrize(
    "command",
    [
        "",
        "LOG VERSION\r\nFRESET",
        "LOG\x1bVERSION",
        "  fReSeT  standard",
        "auth   remove",
        "IPCONFIG ETHA DHCP",
        "interfacemode icom1 rtcm rtcm",
        "UNLOGALL",
    ],
)
def test_what_is_not_one_safe_command_is_never_sent(rig, command):
    before = asked_for(rig)
    assert not rig.call("send_command", command=command).success
    assert asked_for(rig) == before


def test_another_port_may_be_changed(rig):
    assert rig.call("send_command", command="SERIALCONFIG COM2 9600").success


def test_factory_reset_needs_the_parameter(rig, graph):
    refused = rig.call("factory_reset")
    assert not refused.success
    assert "allow_dangerous_commands" in refused.message
    graph.start("sim://", {"allow_dangerous_commands": True}).wait_for_log("logs: ")
    assert graph.call("factory_reset").success


def test_a_log_is_started_and_stopped(rig):
    grids = rig.listen("logs/bestutm")
    assert rig.call("start_log", log="bestutmb", period=0.2).success
    assert wait_until(lambda: grids)[0].zone_number == 49
    assert rig.call("stop_log", log="BESTUTMB").success
    assert "BESTUTMB" not in rig.receiver.logs()
    assert "period" in rig.call("start_log", log="BESTUTMB", period=-1.0).reply


def test_a_trigger_pulse_gives_a_time_reference(rig):
    triggers = rig.listen("trigger_time")
    assert rig.call("start_log", log="MARK2TIMEB").success
    pulses = []
    wait_until(lambda: pulses.append(rig.receiver.unix_time(rig.server.mark())) or triggers)
    utc = triggers[0].time_ref.sec + triggers[0].time_ref.nanosec * 1e-9
    assert min(abs(utc - pulse) for pulse in pulses) < 1e-5


def test_a_query_gives_structured_values(rig):
    ports = json.loads(rig.call("query", name="comconfig").json)
    assert (ports[0]["port"], ports[0]["baud"]) == ("COM1", 115200)
    unknown = rig.call("query", name="WEATHER")
    assert not unknown.success
    assert "INSCONFIG" in unknown.reply


def test_a_lever_arm_and_a_rotation_move_tf(rig):
    reply = rig.call("set_lever_arm", point="USER", offset=Vector3(x=1.0, y=0.25, z=-0.5))
    assert (reply.success, reply.needs_save) == (True, True)
    assert any(
        line.startswith("SETINSTRANSLATION USER -0.25 1 -0.5 ") for line in rig.receiver.commands
    )
    assert rig.call("set_rotation", frame="USER", yaw=math.pi / 2).success
    assert any(line.startswith("SETINSROTATION USER 0 0 90 ") for line in rig.receiver.commands)
    wait_until(lambda: frame(rig, "rig_ins") and frame(rig, "rig_ins").rotation.z)
    moved = frame(rig, "rig_ins")
    assert (moved.translation.x, moved.translation.y, moved.rotation.z) == pytest.approx(
        (1, 0.25, 0.5**0.5)
    )


@pytest.mark.parametrize(
    ("service", "fields", "sent"),
    [
        ("calibrate", {"action": "START", "threshold": 0.3}, "INSCALIBRATE RBV NEW 0.3"),
        ("calibrate", {"action": "stop"}, "INSCALIBRATE RBV STOP"),
        ("calibrate", {"action": "RESET"}, "INSCALIBRATE RBV RESET"),
        ("set_ins_profile", {"profile": "land"}, "SETINSPROFILE LAND"),
        (
            "set_rtk_mode",
            {"mode": "BASE", "latitude": 28.25, "longitude": 112.5, "height": 90.0},
            "FIX POSITION 28.25 112.5 90",
        ),
        ("survey_in", {}, "FIX BASE 60 3"),
        ("survey_in", {"duration": 300, "accuracy": 0.5}, "FIX BASE 300 0.5"),
        (
            "set_lever_arm",
            {
                "point": "nhc",
                "offset": Vector3(x=-1.5, y=0.25, z=-0.5),
                "deviation": Vector3(x=0.1, y=0.2, z=0.3),
            },
            "SETINSTRANSLATION NHC -0.25 -1.5 -0.5 0.2 0.1 0.3 IMUBODY",
        ),
        ("set_rtk_mode", {"mode": "ROVER"}, "RTKTYPE ROVER"),
        ("set_ntrip_client", {}, "NTRIPCONFIG NCOM1 DISABLED"),
    ],
)
def test_a_service_sends_its_command(rig, service, fields, sent):
    assert rig.call(service, **fields).success
    assert sent in rig.receiver.commands


@pytest.mark.parametrize(
    ("service", "fields", "words"),
    [
        ("set_lever_arm", {"point": "ANT3"}, "ANT1, ANT2, USER, NHC, DMI1"),
        ("survey_in", {"accuracy": -1.0}, "accuracy must be a number above 0"),
        ("set_lever_arm", {"point": "ANT1", "offset": Vector3(x=101.0)}, "100"),
        ("set_lever_arm", {"point": "ANT1", "offset": Vector3(x=math.nan)}, "nan"),
        ("set_rotation", {"frame": "RBV", "yaw": 90.0}, "radians"),
        ("calibrate", {}, "START, STOP or RESET"),
        ("set_ins_profile", {"profile": "LAND\nFRESET"}, "profile"),
        ("set_rtk_mode", {"mode": "BASE", "latitude": 112.0}, "latitude"),
    ],
)
def test_a_wrong_request_is_explained_and_nothing_is_sent(rig, service, fields, words):
    before = asked_for(rig)
    reply = rig.call(service, **fields)
    assert not reply.success
    assert words in reply.reply
    assert asked_for(rig) == before


def test_secrets_reach_the_receiver_and_nothing_else(rig):
    login = {"endpoint": "localhost:2101", "mountpoint": "M", "user": "me", "password": "hunter2"}
    replies = [rig.call("set_ntrip_client", **login), rig.call("query", name="NTRIPCONFIG")]
    replies.append(rig.call("send_command", command="LOG NTRIPCONFIG ONCE"))
    assert all(reply.success for reply in replies)
    assert any("hunter2" in line for line in rig.receiver.commands)
    assert "hunter2" not in f"{replies}{rig.driver.log}"


def test_replies_say_whether_a_save_and_a_reboot_are_still_needed(own_rig):
    rig = own_rig
    assert rig.call("set_rtk_mode", mode="ROVER").needs_reboot
    assert rig.call("save_config").message == "OK; still needed: reboot"
    for restart in ("reboot", "reset"):
        reconnections = rig.driver.log.count("reconnected")
        reply = rig.call(restart)
        assert (reply.success, reply.message.endswith("nothing else is needed")) == (True, True)
        wait_until(lambda count=reconnections: rig.driver.log.count("reconnected") > count)
        assert data_flows(rig)


def test_the_origin_is_reset(rig):
    origins = rig.listen("origin")
    wait_until(lambda: origins)
    assert rig.call("reset_origin").success
    assert wait_until(lambda: origins[1:])[0].header.stamp != origins[0].header.stamp


@pytest.mark.parametrize("model", ["M20", "M21", "M22"])
def test_an_m2x_works_with_no_parameters_and_is_told_how_to_lift_its_cap(graph, model):
    fixes = graph.listen("fix")
    driver = graph.start(f"sim://?model={model}", {})
    driver.wait_for_log("send `SET OBSFREQ 10`, which acts at once", 60)
    wait_until(lambda: fixes)
    assert graph.call("send_command", command="SET OBSFREQ 10").success
    driver.wait_for_log("BESTPOSB 10 Hz")
    reply = graph.call("survey_in", duration=1)
    assert (reply.success, reply.needs_save, reply.needs_reboot) == (True, True, False)
