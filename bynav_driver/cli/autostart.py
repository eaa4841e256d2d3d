"""`bynav autostart`: the systemd unit and the udev rule, filled in for this machine."""

import os
import pwd
import re
import sys
from pathlib import Path
from typing import Any

import click

from bynav_driver import __path__ as package_folders
from bynav_driver.errors import BynavError
from bynav_driver.link.source import parse_source
from bynav_driver.pypi_ros.resources import data_folder
from bynav_driver.settings import load_settings
from bynav_driver.settings.files import read_parameters

# What a sourced ROS, or ./run, has set. Nothing else is copied, since a unit is readable by all.
_VARIABLES = re.compile(
    r"AMENT_PREFIX_PATH|LD_LIBRARY_PATH|PYTHONPATH|RMW_IMPLEMENTATION|CYCLONEDDS_URI"
    r"|FAST(RTPS|DDS)_DEFAULT_PROFILES_FILE"
    r"|ROS_(DISTRO|DOMAIN_ID|LOCALHOST_ONLY|AUTOMATIC_DISCOVERY_RANGE|STATIC_PEERS|DISCOVERY_SERVER)"
)


@click.command()
@click.argument("source")
@click.option(
    "--params-file",
    type=click.Path(exists=True, dir_okay=False, resolve_path=True, path_type=Path),
    help="The node's parameters.",
)
@click.option("--only", type=click.Choice(["unit", "rule"]), help="Print just this file.")
def command(source: str, params_file: Path | None, only: str | None) -> None:
    """Print a systemd unit and a udev rule that start the node at boot. It installs nothing.

    Run it as the robot's user, where the node runs by hand: the unit gets this shell's ROS.

    \b
    Example:
      bynav autostart /dev/ttyUSB0 --params-file rover.yaml --only unit
    """
    origin = parse_source(source)
    if not origin.live:
        raise BynavError(f"{source} is a recording: name the receiver")
    load_settings(read_parameters([params_file] if params_file else [], []))
    adapter = _adapter(origin.path) if origin.kind == "serial" else None
    if adapter:
        source = "serial:///dev/bynav" + (f"?baud={origin.baud}" if origin.baud else "")
    elif only == "rule":
        raise BynavError(f"{source} is no USB adapter, so it keeps its name without a rule")
    files = [unit(source, params_file)] if only != "rule" else []
    files += [rule(adapter)] if adapter and only != "unit" else []
    click.echo("\n".join(files), nl=False)


def unit(source: str, params_file: Path | None) -> str:
    """The shipped unit, with this user, this Python and this environment."""
    words = [sys.executable, "-m", "bynav_driver", "driver", source, "--ros-args"]
    words += "-r", "__ns:=/bynav", "--disable-external-lib-logs"
    words += ("--params-file", str(params_file)) if params_file else ()
    variables = {name: value for name, value in os.environ.items() if _VARIABLES.fullmatch(name)}
    paths = [
        *variables.get("PYTHONPATH", "").split(os.pathsep),
        os.path.dirname(package_folders[0]),
    ]
    variables["PYTHONPATH"] = os.pathsep.join(dict.fromkeys(filter(None, paths)))
    lines = [f"Environment={_quoted(f'{name}={variables[name]}')}" for name in sorted(variables)]
    lines.append("ExecStart=" + " ".join(_quoted(each.replace("$", "$$")) for each in words))
    text = re.sub("(?m)^ExecStart=.*", lambda _: "\n".join(lines), _shipped("bynav.service"))
    return text.replace("User=robot", f"User={pwd.getpwuid(os.getuid()).pw_name}")


def rule(adapter: Any) -> str:
    """The shipped rule for one of pyserial's ports: by its serial number, or else by its socket."""
    socket, _, interface = (adapter.location or "").partition(":")
    which = f'KERNELS=="{socket}"'
    if re.fullmatch(r"[\w.: -]+", adapter.serial_number or ""):
        which = f'ATTRS{{serial}}=="{adapter.serial_number}"'
    if interface:  # one adapter may have several ports
        which += f', ENV{{ID_USB_INTERFACE_NUM}}=="{int(interface.rpartition(".")[2]):02x}"'
    ids = f'ATTRS{{idVendor}}=="{adapter.vid:04x}", ATTRS{{idProduct}}=="{adapter.pid:04x}"'
    return re.sub('ATTRS.*"(?=, SYMLINK)', f"{ids}, {which}", _shipped("99-bynav.rules"))


def _adapter(path: str) -> Any:
    from serial.tools.list_ports import comports

    if not os.path.exists(path):
        raise BynavError(f"{path} does not exist: plug the adapter in, so that it can be named")
    ports = (each for each in comports() if each.device == os.path.realpath(path))
    return next((each for each in ports if each.vid is not None), None)


def _shipped(name: str) -> str:
    text = (data_folder("config") / "boot" / name).read_text("utf-8")
    return re.sub(" `bynav autostart`.*", "", text)


def _quoted(word: str) -> str:
    word = word.replace("%", "%%")
    escaped = word.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
    return word if re.fullmatch(r"[\w/.:=?%-]+", word) else f'"{escaped}"'
