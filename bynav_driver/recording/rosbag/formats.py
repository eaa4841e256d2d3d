"""Tells a bag file's format by its first bytes, without the `rosbags` library."""

_SUFFIXES = {b"\x89MCAP": ".mcap", b"SQLite format 3\0": ".db3", b"#ROSBAG V": ".bag"}


def bag_suffix(head: bytes) -> str:
    """The usual suffix of a bag file that starts with these bytes, or empty if it is no bag."""
    return next((suffix for magic, suffix in _SUFFIXES.items() if head.startswith(magic)), "")
