"""time.lidar_port, as the set-up makes it and as the doctor checks it."""

import pytest
from support.link import Rig

from bynav_driver.link.source import parse_source
from bynav_driver.sim import SimOptions, SimReceiver, SimServer
from bynav_driver.tools.common.session import passive_settings
from bynav_driver.tools.doctor.examination import examine

LIDAR = {"time.lidar_port": "COM2"}


def set_up(server, parameters=LIDAR):
    rig = Rig(server.source, parameters)
    rig.receiver.start()
    try:
        return rig.wait_for_set_up().log
    finally:
        rig.receiver.stop()


def doctor(server):
    found = examine(parse_source(server.source), passive_settings(LIDAR), 0.1).findings
    return [(each.state.value, each.text) for each in found if each.subject == "lidar"]


@pytest.mark.parametrize(
    ("model", "pulse"),
    [
        ("X1-5", "FREQUENCYOUT ENABLE 2500000 100000000 POSITIVE 1"),
        ("M21", "PPSCONTROL ENABLE POSITIVE 1 25000"),
    ],
)
def test_the_port_gets_gprmc_alone_and_the_talker_waits_for_a_reboot(model, pulse):
    sim = SimReceiver(SimOptions(model=model, factory_logs=True, boot_time=0))
    sim.obey("INTERFACEMODE COM2 AUTO RTCM", "LOG COM3 GPGGA ONTIME 1")
    others = sim.logs("COM3")
    with SimServer(sim) as server:
        assert {"fault", "not checked"} == {state for state, _ in doctor(server)}
        assert set_up(server).containing("the talker is AUTO until you call save_config and reboot")
        assert (sim.logs("COM2"), sim.logs("COM3")) == ({"GPRMC": "ONTIME 1"}, others)
        wanted = pulse, "SERIALCONFIG COM2 9600", "NMEATALKER GP", "INTERFACEMODE COM2 AUTO BYNAV"
        assert set(wanted) <= set(sim.configuration())

        server.obey("SAVECONFIG", "REBOOT")
        sent = len(sim.commands)
        log = set_up(server)
        assert not [each for each in sim.commands[sent:] if "COM2" in each]  # the feed has no gap
        assert ("cannot show: a rising" in log.wait_for("set for a lidar")) == (model == "M21")
        (passed, _), (unchecked, text) = doctor(server)
        assert (passed, unchecked, "wires" in text) == ("ok", "not checked", True)


def test_the_other_pulse_command_is_tried_after_a_refusal():
    sim = SimReceiver(SimOptions(model="M21", saved_commands=("NMEATALKER GP",)))
    sim.refuse("PPSCONTROL")
    with SimServer(sim) as server:
        assert set_up(server).containing("set for a lidar")
    assert "FREQUENCYOUT ENABLE 2500000 100000000 POSITIVE 1" in sim.configuration()


def test_the_drivers_own_port_is_refused():
    sim = SimReceiver(SimOptions(port="COM2"))
    with SimServer(sim) as server:
        assert set_up(server).containing("COM2 is the driver's own port")
        assert doctor(server)[0][0] == "fault"
    assert "GPRMC" not in sim.logs()
