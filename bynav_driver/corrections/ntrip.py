"""An NTRIP client, versions 1 and 2."""

import base64
import http.client
import io
import logging
import os
import socket
import ssl
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, cast
from urllib.parse import quote

from bynav_driver import __version__
from bynav_driver.link.backoff import Backoff
from bynav_driver.link.transports.base import LinkError, reason
from bynav_driver.settings import NtripSettings, ParameterError

_MAX_SOURCE_TABLE = 2_000_000  # bytes
_MOUNTPOINTS_SHOWN = 30
_REMEMBERED_PROBLEMS = 16
_LONGEST_WAIT = 30.0  # s; casters ban clients that hammer them
_LOGIN_REFUSED = (
    "the caster refused the user or the password: check ntrip.user and the password's file or "
    "variable"
)


class NtripClient:
    """Streams one mountpoint to `deliver`, which returns how many RTCM frames it has found."""

    def __init__(
        self,
        settings: NtripSettings,
        deliver: Callable[[bytes], int],
        position: Callable[[], bytes | None],
        log: logging.Logger,
    ) -> None:
        self.streaming = False
        self.problem = "connecting"
        self._settings = settings
        self._deliver = deliver
        self._position = position
        self._log = log
        self._password = _password(settings)
        self._tls = _tls_context(settings)
        self._mountpoint = settings.mountpoint.lstrip("/")
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        self._address = f"{host}:{settings.port}"
        self._name = f"{self._address}/{self._mountpoint}"
        self._told: set[str] = set()
        self._socket: socket.socket | None = None
        self._stopping = threading.Event()
        self._backoff = Backoff(1.0, _LONGEST_WAIT)

    def start(self) -> None:
        threading.Thread(target=self._run, name="bynav-ntrip", daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()
        if self._socket is not None:
            with suppress(OSError):
                # The plain one: TLS's would pull its state from under the reading thread.
                socket.socket.shutdown(self._socket, socket.SHUT_RDWR)

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                self._session()
            except ssl.SSLCertVerificationError as error:
                self._report(
                    f"its certificate is not trusted ({error.verify_message}); "
                    "check ntrip.host, or name its authority in ntrip.ca_file"
                )
            except ssl.SSLError as error:
                self._report(f"TLS failed ({error.reason}); check ntrip.tls and ntrip.port")
            except (OSError, http.client.HTTPException, ValueError, LinkError) as error:
                self._report(reason(error)[:1000])
            except Exception as error:  # corrections must outlast whatever a caster sends
                self._report(f"a fault in the driver ({type(error).__name__})")
            self._stopping.wait(self._backoff.next())

    def _report(self, problem: str) -> None:
        if problem not in self._told and not self._stopping.is_set():
            if len(self._told) >= _REMEMBERED_PROBLEMS:  # a caster chooses some of the words
                self._told.clear()
            self._told.add(problem)
            self._log.warning(f"NTRIP {self._name}: {problem}; retrying")
        self.streaming, self.problem = False, problem

    def _session(self) -> None:
        settings = self._settings
        try:
            connection = socket.create_connection((settings.host, settings.port), settings.timeout)
        except OSError as error:
            raise LinkError(
                f"{reason(error)}: check the network, ntrip.host and ntrip.port"
            ) from None
        if self._tls is not None:
            connection = self._tls.wrap_socket(connection, server_hostname=settings.host)
        self._socket = connection
        upload = _PositionUpload(connection, self._position, settings)
        with connection, http.client.HTTPResponse(cast(socket.socket, upload)) as response:
            if self._stopping.is_set():
                return
            connection.sendall(self._request())
            connection.settimeout(0.25)
            read = self._accept(response)
            upload.begin()
            while not self._stopping.is_set():
                data = read(4096)
                if not data:
                    raise LinkError("the caster closed the connection")
                if self._deliver(data):
                    upload.heard()
                    self._backoff.reset()
                    if not self.streaming:
                        self._log.info(f"NTRIP {self._name}: corrections are flowing")
                        self.streaming, self.problem = True, ""
                        self._told.clear()

    def _request(self) -> bytes:
        settings = self._settings
        lines = [
            f"GET /{quote(self._mountpoint)} HTTP/1.{settings.version - 1}",
            f"Host: {self._address}",
            f"User-Agent: NTRIP bynav_driver/{__version__}",
        ]
        if settings.version == 2:
            lines += ["Ntrip-Version: Ntrip/2.0", "Connection: close"]
            if settings.gga_period and (sentence := self._position()):
                lines.append(f"Ntrip-GGA: {sentence.decode().strip()}")
        if settings.user:
            secret = base64.b64encode(f"{settings.user}:{self._password}".encode()).decode()
            lines.append(f"Authorization: Basic {secret}")
        return "\r\n".join([*lines, "", ""]).encode()

    def _accept(self, response: http.client.HTTPResponse) -> Callable[[int], bytes]:
        """The reader of the corrections, once the caster has agreed to send them."""
        if response.fp.peek(1).startswith(b"H"):  # version 1's own answers are not HTTP
            response.begin()
            if response.status in (401, 403):
                raise LinkError(_LOGIN_REFUSED)
            kind = response.getheader("Content-Type", "").lower()
            if response.status == 404 or "sourcetable" in kind or not self._mountpoint:
                raise self._no_mountpoint(response.read1 if response.status == 200 else None)
            if response.status != 200 or "html" in kind:
                raise LinkError(f"the answer is not NTRIP: {response.status} {response.reason!r}")
            return response.read1
        line = response.fp.readline(200).strip()
        if line.startswith(b"ICY 200"):
            return response.fp.read1
        if line.startswith(b"SOURCETABLE"):
            raise self._no_mountpoint(response.fp.read1)
        if b"password" in line.lower():
            raise LinkError(_LOGIN_REFUSED)
        if not line:
            raise LinkError("the caster closed the connection without a word: check ntrip.tls")
        raise LinkError(f"the caster answered {line.decode('ascii', 'replace')!r}")

    def _no_mountpoint(self, read: Callable[[int], bytes] | None) -> LinkError:
        table = _read_table(read) if read else self._fetch_table()
        names = [
            line.split(";")[1]
            for line in table.decode("ascii", "replace").splitlines()
            if line.startswith("STR;") and line.isprintable()
        ]
        offer = ", ".join(names[:_MOUNTPOINTS_SHOWN]) or "none"
        if len(names) > _MOUNTPOINTS_SHOWN:
            offer += f" and {len(names) - _MOUNTPOINTS_SHOWN} more"
        wanted = self._mountpoint
        return LinkError(f"mountpoint {wanted!r} is unknown or off the air; the caster has {offer}")

    def _fetch_table(self) -> bytes:
        """Version 2 answers a wrong mountpoint with a bare 404."""
        settings = self._settings
        caster = (
            http.client.HTTPSConnection(settings.host, settings.port, context=self._tls)
            if self._tls
            else http.client.HTTPConnection(settings.host, settings.port)
        )
        caster.timeout = settings.timeout
        headers = {"Ntrip-Version": "Ntrip/2.0", "User-Agent": f"NTRIP bynav_driver/{__version__}"}
        try:
            caster.request("GET", "/", headers=headers)
            return _read_table(caster.getresponse().read1)
        except (OSError, http.client.HTTPException):
            return b""
        finally:
            caster.close()


class _PositionUpload(io.RawIOBase):
    """The caster's bytes. While waiting for them it uploads GGA, which many casters await."""

    def __init__(
        self,
        connection: socket.socket,
        position: Callable[[], bytes | None],
        settings: NtripSettings,
    ) -> None:
        self._connection = connection
        self._position = position
        self._settings = settings
        self._due = float("inf")
        self.heard()

    def makefile(self, _mode: str) -> io.BufferedReader:
        """All that HTTPResponse asks of a socket."""
        return io.BufferedReader(self)

    def begin(self) -> None:
        if self._settings.gga_period:
            self._due = 0.0

    def heard(self) -> None:
        self._deadline = time.monotonic() + self._settings.timeout

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while (now := time.monotonic()) < self._deadline:
            if now >= self._due and (sentence := self._position()):
                self._connection.sendall(sentence)
                self._due = now + self._settings.gga_period
            with suppress(TimeoutError):
                return self._connection.recv_into(buffer)
        waiting = "" if self._due else "; it may be waiting for a position, and there is no fix"
        raise LinkError(f"no RTCM 3 for {self._settings.timeout:g} s{waiting}")


def _read_table(read: Callable[[int], bytes]) -> bytes:
    table = bytearray()
    with suppress(OSError, LinkError, http.client.HTTPException):
        while len(table) < _MAX_SOURCE_TABLE and b"ENDSOURCETABLE" not in table[-5000:]:
            if not (data := read(4096)):
                break
            table += data
    return bytes(table)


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
