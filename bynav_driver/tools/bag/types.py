"""Message definitions without ROS: the standard ones from `rosbags`, ours from `msg/`."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from bynav_driver.pypi_ros.resources import data_folder
from bynav_driver.topics.topic import Sink

_ROSIDL_SPELLING = {"bool": "boolean", "byte": "octet", "float32": "float", "float64": "double"}


def full_name(type_name: str) -> str:
    """A type's name as bags spell it: sensor_msgs/msg/Imu for sensor_msgs/Imu."""
    return type_name.replace("/", "/msg/")


class OfflineSink(Sink):
    """A sink that knows message types without ROS. A subclass gives it outlets."""

    def __init__(self, packages: Iterable[Path] = ()) -> None:
        """Each of `packages` is a folder that has a `msg` folder."""
        self.store = get_typestore(Stores.ROS2_JAZZY)
        folders = {
            "bynav_driver": data_folder("msg"),
            **{each.name: each / "msg" for each in packages},
        }
        found: dict[str, Any] = {}
        for package, folder in folders.items():
            for path in folder.glob("*.msg"):
                name = f"{package}/msg/{path.stem}"
                if name not in self.store.fielddefs:
                    found |= get_types_from_msg(path.read_text("utf-8"), name)
        self.store.register(found)

    def has_type(self, type_name: str) -> bool:
        return full_name(type_name) in self.store.fielddefs

    def definitions(self, type_name: str) -> Mapping[str, str]:
        return {
            name: _spelled(kind) for name, kind in self.store.fielddefs[full_name(type_name)][1]
        }


def _spelled(kind: Any) -> str:
    node, detail = kind
    if node == Nodetype.BASE:
        return _ROSIDL_SPELLING.get(detail[0], str(detail[0]))
    if node == Nodetype.NAME:
        return str(detail).replace("/msg/", "/")
    item, size = detail
    return f"{_spelled(item)}[{size}]" if node == Nodetype.ARRAY else f"sequence<{_spelled(item)}>"
