"""What an NTRIP caster with one mountpoint answers, in versions 1 and 2. `link.server` sends it."""

import base64
import hmac
import re
from urllib.parse import unquote

from bynav_driver import __version__
from bynav_driver.link.server import Welcome

_SERVER = f"Server: NTRIP bynav_driver/{__version__}"


class Mountpoint:
    """With a password, any user name is taken. The source table does not give the base's place."""

    def __init__(self, name: str, password: str) -> None:
        self._name, self._password = name, password.encode()

    def greet(self, request: bytes) -> Welcome | None:
        """The answer to a rover's request, or None while that is not whole."""
        if not re.search(rb"\n\r?\n", request):
            return None
        is_version_2 = bool(re.search(rb"(?im)^Ntrip-Version: *Ntrip/2", request))
        http = ["Ntrip-Version: Ntrip/2.0", _SERVER, "Connection: close"]
        asked = re.match(r"GET +(?:https?://[^/ ]+)?/?([^\s?]*)", request.decode("latin-1"))
        if asked is None:
            return Welcome(_head("HTTP/1.1 400 Bad Request", *http), streams=False)
        if (name := unquote(asked[1])) != self._name:
            if name and is_version_2:
                return Welcome(_head("HTTP/1.1 404 Not Found", *http), streams=False)
            return self._table(["HTTP/1.1 200 OK", *http] if is_version_2 else [])
        if self._password and not hmac.compare_digest(_password_in(request), self._password):
            realm = f'WWW-Authenticate: Basic realm="/{self._name}"'
            return Welcome(_head("HTTP/1.1 401 Unauthorized", *http, realm), streams=False)
        if not is_version_2:
            return Welcome(b"ICY 200 OK\r\n\r\n")
        kind = "Content-Type: gnss/data", "Transfer-Encoding: chunked"
        return Welcome(_head("HTTP/1.1 200 OK", *http, *kind), is_chunked=True)

    def _table(self, http: list[str]) -> Welcome:
        name, login = self._name, "B" if self._password else "N"
        table = f"STR;{name};{name};RTCM 3;;2;GNSS;;;0.00;0.00;0;0;Bynav;none;{login};N;0;\r\n"
        table += "ENDSOURCETABLE\r\n"
        kind = f"Content-Type: {'gnss/sourcetable' if http else 'text/plain'}"
        start = http or ["SOURCETABLE 200 OK", _SERVER]
        return Welcome(_head(*start, kind, f"Content-Length: {len(table)}") + table.encode(), False)


def _head(*lines: str) -> bytes:
    return "\r\n".join([*lines, "", ""]).encode()


def _password_in(request: bytes) -> bytes:
    found = re.search(rb"(?im)^Authorization: *Basic +([\w+/]+)", request)
    try:
        return base64.b64decode(found[1] + b"==").partition(b":")[2] if found else b""
    except ValueError:
        return b""
