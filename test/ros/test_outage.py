"""The real node, through the states of a real receiver."""

from functools import partial

import numpy as np
from support.graph import level, nanoseconds
from support.process import wait_until

from bynav_driver.sim import SimOptions, SimReceiver, SimServer

OUTAGE = 60
RECOVERY = 20  # s; RTK is back in half of it


def stamps(messages):
    headers = (each.transforms[0] if hasattr(each, "transforms") else each for each in messages)
    return np.array([nanoseconds(each.header.stamp) for each in headers])


def has_reached(messages, stamp):
    return messages and stamps(messages[-1:])[0] >= stamp


def test_a_minute_without_gnss_leaves_no_gap(graph):
    receiver = SimReceiver(SimOptions(model="X1-3", outage=OUTAGE, outage_start=3600))
    topics = {name: graph.listen(name) for name in ("odom", "/tf", "imu/data")}
    fixes, status = graph.listen("gnss/fix"), graph.diagnostics()
    parameters = {"publish_tf": True, "stamp": "gnss", "rates.ins": 20.0, "link.timeout": 30.0}

    def coasting_status():
        found = status("solution")
        return found if found and "INS coasted" in found.message else None

    receiver.advance(3600 - 120)  # which leaves a busy machine 24 s to start the node
    with SimServer(receiver, speed=5) as server:
        graph.start(server.source, parameters | {"frames.prefix": graph.namespace[1:]})
        assert level(wait_until(coasting_status, 120, "the outage")) == 1
        wait_until(lambda: receiver.time > 3600 + OUTAGE + RECOVERY, 120, "the recovery")
        named = {each.key: each.value for each in status("topics").values}
    assert (named["odom"], named["imu/data"], named["fix"]) == ("INSPVAX", "RAWIMUSX", "BESTPOS")

    # The probe shares its interpreter with the simulator, so it may catch up only now.
    recovered = receiver.unix_time(3600 + OUTAGE + RECOVERY / 2) * 10**9
    for name, messages in {**topics, "gnss/fix": fixes}.items():
        wait_until(partial(has_reached, messages, recovered), 120, name)
    assert fixes[-1].status.status == 2
    lost = stamps([each for each in fixes if each.status.status < 0])
    assert lost[-1] - lost[0] > (OUTAGE - 1) * 10**9
    topics["/tf"] = [
        m for m in topics["/tf"] if graph.namespace[1:] in m.transforms[0].child_frame_id
    ]
    for name, period in (("odom", 0.05), ("/tf", 0.05), ("imu/data", 0.01)):
        times = stamps(topics[name])
        during = times[(times >= lost[0]) & (times <= lost[-1])]
        assert len(during) >= (OUTAGE - 1) / period, name
        assert set(np.diff(during)) == {round(period * 1e9)}, name
    coasting = [m for m in topics["imu/data"] if lost[0] <= nanoseconds(m.header.stamp) <= lost[-1]]
    assert min(each.orientation_covariance[0] for each in coasting) > 0
    assert max(each.pose.covariance[0] + each.pose.covariance[7] for each in topics["odom"]) > 4**2


def test_stamps_strictly_increase_from_a_cold_start_to_alignment(graph):
    receiver = SimReceiver(SimOptions(model="X1-3", cold_start=3600, startup=5))
    topics = {name: graph.listen(name) for name in ("fix", "imu/data_raw", "odom")}
    with SimServer(receiver) as server:
        status = graph.diagnostics()
        graph.start(server.source)
        wait_until(lambda: status("solution") and "cold start" in status("solution").message, 60)
        named = {each.key: each.value for each in status("topics").values}
        assert named["odom"] == "silent: the INS is not aligned"
        server.reboot(-3599)  # the cold start ends a second from now
        wait_until(lambda: len(topics["odom"]) > 20, 60)
    assert topics["fix"][0].status.status == -1
    for name, messages in topics.items():
        assert np.diff(stamps(messages)).min() > 500_000, name
