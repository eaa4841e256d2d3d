"""Where a caster is, and how to log in to it."""

import base64
import os
import ssl
from pathlib import Path

from bynav_driver.errors import reason
from bynav_driver.settings import NtripSettings, ParameterError


class Account:
    """A caster's address and login, with the password and the certificate authorities loaded.

    Raises ParameterError if `ntrip.password_file` or `ntrip.ca_file` cannot be read.
    """

    def __init__(self, settings: NtripSettings) -> None:
        password = _password(settings)
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        self.settings = settings
        self.address = f"{host}:{settings.port}"
        self.mountpoint = settings.mountpoint.lstrip("/")
        self.tls = _tls_context(settings)
        self.token = base64.b64encode(f"{settings.user}:{password}".encode()).decode()
        self.secrets = (password, self.token.rstrip("=")) if password else ()


def _password(settings: NtripSettings) -> str:
    if not settings.password_file:
        return os.environ.get(settings.password_variable, "")
    try:
        return Path(settings.password_file).expanduser().read_text("utf-8-sig").rstrip("\r\n")
    except OSError as error:
        cause = f"{settings.password_file}: {error.strerror}"
    except UnicodeError:
        cause = f"{settings.password_file} is not UTF-8 text"
    raise ParameterError("ntrip.password_file", cause)


def _tls_context(settings: NtripSettings) -> ssl.SSLContext | None:
    if not settings.tls:
        return None
    try:
        return ssl.create_default_context(cafile=settings.ca_file or None)
    except OSError as error:
        raise ParameterError("ntrip.ca_file", f"{settings.ca_file}: {reason(error)}") from None
