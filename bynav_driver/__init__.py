"""A ROS 2 driver for Bynav GNSS/INS receivers. The public library is `bynav_driver.protocol`."""

from pkgutil import extend_path

# rosidl generates `msg` and `srv` under this same package name, in another folder.
__path__ = extend_path(__path__, __name__)
__version__ = "0.1.0"
