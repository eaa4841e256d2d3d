"""A ROS 2 driver for Bynav GNSS/INS receivers. The public library is `bynav_driver.protocol`.

Data flows one way:

    link → protocol → record → nav → solution → topics → publisher or bag

A record is one log as the receiver sent it, in its own units and axes. A solution is a value that
has been checked, and converted to SI units and ROS axes. `pipeline` joins these steps, and the node
in `ros` and the `tools` all run that one pipeline. So a tool sees what the node would.

Imports point one way too, in the order of the layers in pyproject.toml. The lower ones need no ROS,
and `protocol` and `nav` do no I/O, so most rules can be tested with bytes and times alone.
"""

from pkgutil import extend_path

# rosidl generates `msg` and `srv` under this same package name, in another folder.
__path__ = extend_path(__path__, __name__)
__version__ = "0.1.0"
