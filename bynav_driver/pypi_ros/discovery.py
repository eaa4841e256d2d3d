"""Keeps ROS traffic on this machine, whichever release and middleware the user has chosen."""

import os
from collections.abc import Mapping

# Each can name a peer, a server or an interface, whatever the discovery range is.
_WAYS_OUT = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS_SUPER_CLIENT",
    "ROS2_EASY_MODE",
    "FASTDDS_BUILTIN_TRANSPORTS",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "FASTDDS_ENVIRONMENT_FILE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "RMW_FASTRTPS_USE_QOS_FROM_XML",
    "ZENOH_SESSION_CONFIG_URI",
)
_CYCLONE_LOOPBACK = '<Interfaces><NetworkInterface address="127.0.0.1"/></Interfaces>'
# Without multicast each process needs an index, and by default there are only ten.
_CYCLONE = (
    "<CycloneDDS><Domain><General>{interfaces}<AllowMulticast>false</AllowMulticast></General>"
    "<Discovery><ParticipantIndex>auto</ParticipantIndex>"
    "<MaxAutoParticipantIndex>32</MaxAutoParticipantIndex>"
    '<Peers><Peer address="127.0.0.1"/></Peers></Discovery></Domain></CycloneDDS>'
)
# Zenoh ignores the range, and even a router on this machine may forward. So the sessions find
# each other without one, on a port where no router scouts.
_ZENOH = (
    "connect/endpoints=[]",
    'listen/endpoints=["tcp/127.0.0.1:0"]',
    "scouting/multicast/enabled=true",
    'scouting/multicast/address="224.0.0.224:7449"',
    'scouting/multicast/interface="127.0.0.1"',
    "scouting/multicast/ttl=0",
)


def confined(environment: Mapping[str, str]) -> dict[str, str]:
    """These variables, changed so that ROS processes with them find each other on loopback only."""
    result = {name: value for name, value in environment.items() if name not in _WAYS_OUT}
    asked = result.pop("ROS_LOCALHOST_ONLY", None) == "1"
    release = result.get("ROS_DISTRO")
    # Humble knows no range, and later releases warn about its variable.
    old_way = release == "humble" if release else asked
    if old_way:
        result["ROS_LOCALHOST_ONLY"] = "1"
    return result | {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "SKIP_DEFAULT_XML_FILE": "1",  # Fast DDS also looks for profiles in the current folder
        # ROS_LOCALHOST_ONLY names the interface itself, and Cyclone refuses one named twice.
        "CYCLONEDDS_URI": _CYCLONE.format(interfaces="" if old_way else _CYCLONE_LOOPBACK),
        "ZENOH_CONFIG_OVERRIDE": ";".join(_ZENOH),
        "ZENOH_ROUTER_CHECK_ATTEMPTS": "-1",
    }


def confine_this_process() -> None:
    """Keeps this process and its children on loopback. Call it before `rclpy.init`."""
    wanted = confined(os.environ)
    for name in os.environ.keys() - wanted.keys():
        del os.environ[name]
    os.environ.update(wanted)
