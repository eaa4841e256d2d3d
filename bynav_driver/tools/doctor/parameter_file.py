"""A parameter file for the receiver that the doctor has examined."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

import yaml

from bynav_driver.link.source import Source
from bynav_driver.nav.mounting.lever_arms import Mounting
from bynav_driver.settings import PARAMETERS, load_settings, value_of
from bynav_driver.settings.imu_models import MODELS
from bynav_driver.tools.doctor.examination import Diagnosis


def parameter_file(source: Source, diagnosis: Diagnosis, given: Mapping[str, Any]) -> str:
    """The text of a parameter file: what the doctor found, overridden by what was `given`."""
    values = {**dict(_found(source, diagnosis)), **given, "source": _source(source, diagnosis)}
    settings = load_settings(values)
    checked = {name: value_of(settings, name) for name in PARAMETERS if name in values}
    lines = ["# Written by `bynav doctor`.", *parameter_lines(checked)]
    lines += (f"    # {line}" for line in _suggestions(diagnosis, values))
    return "\n".join(lines) + "\n"


def parameter_lines(values: Mapping[str, object]) -> list[str]:
    """The body of a parameter file for any namespace, with each parameter's help beside it."""
    # ROS can read neither an empty list nor a file without a parameter.
    given = {name: value for name, value in values.items() if value not in (None, ())}
    given = given or {"imu.model": PARAMETERS["imu.model"].default}
    lines = (
        f"    {name}: {_scalar(each)}  # {PARAMETERS[name].help}" for name, each in given.items()
    )
    return ["/**:", "  ros__parameters:", *lines]


def _scalar(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_scalar, value))}]"
    style = '"' if isinstance(value, str) else None
    text = yaml.safe_dump(value, default_style=style, allow_unicode=True, width=1 << 20)
    return text.splitlines()[0]


def _source(source: Source, diagnosis: Diagnosis) -> str:
    if source.kind == "serial":
        return f"serial://{quote(str(Path(source.path).absolute()), '/:')}?baud={diagnosis.baud}"
    return source.text if source.live else str(Path(source.path).absolute())


def _found(source: Source, diagnosis: Diagnosis) -> Iterator[tuple[str, object]]:
    scaling = diagnosis.nav.imu
    if source.live and diagnosis.nav.firmware is None:
        yield "configure", False
    if diagnosis.faster_baud:
        yield "link.raise_baud", diagnosis.faster_baud
    if scaling.model in MODELS:
        yield "imu.model", scaling.model
    elif scaling.rate:
        yield "imu.rate", scaling.rate


def _suggestions(diagnosis: Diagnosis, values: Mapping[str, Any]) -> Iterator[str]:
    config = diagnosis.nav.frames.config
    if config is not None and "lever_arms.source" not in values:
        mounting = Mounting.from_config(config)
        yield "The receiver's lever arms, in metres forward, left and up. To state them here:"
        yield "lever_arms.source: parameters"
        for name in ("ant1", "ant2", "user"):
            if arm := getattr(mounting, name):
                yield f"lever_arms.{name}: {_scalar(tuple(round(x, 4) + 0.0 for x in arm))}"
    if "ntrip.host" not in values:
        yield "For RTK from a caster, with the password in BYNAV_NTRIP_PASSWORD:"
        yield from ('ntrip.host: ""', 'ntrip.mountpoint: ""', 'ntrip.user: ""')
