"""One connection to an NTRIP caster, of version 1 or 2, and the account that it logs in with."""

import base64
import http.client
import io
import os
import re
import socket
import ssl
import time
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from pathlib import Path
from typing import Any, cast
from urllib.parse import quote

from bynav_driver import __version__
from bynav_driver.corrections.ntrip_failures import (
    LONGEST_PAGE,
    Failure,
    NtripError,
    http_refusal,
    is_source_table,
    no_mountpoint,
    plain_text,
    text_refusal,
)
from bynav_driver.corrections.stream import not_rtcm_3, other_format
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


_MAX_SOURCE_TABLE = 2_000_000  # bytes
_REASON_WAIT = 2.0  # s, for the rest of a refusal from a caster that does not hang up
_USER_AGENT = f"NTRIP bynav_driver/{__version__}"
_HEADER = re.compile(rb"\r?\n|\r\Z|[ \t]+[!-~]|[\w-]{1,40}:|[\w-]{0,40}\Z")  # or the start of one
_FEW_BYTES = 200

_Read = Callable[[int], bytes]


class Session:
    """Asks for the account's mountpoint once in each `run`, and passes its bytes to `deliver`.

    `deliver` returns whether they completed an RTCM frame. `position` gives a GGA, or None.
    """

    def __init__(
        self,
        account: Account,
        deliver: Callable[[bytes], bool],
        position: Callable[[], bytes | None],
    ) -> None:
        self._account = account
        self._settings = account.settings
        self._deliver = deliver
        self._position = position
        self._socket: socket.socket | None = None
        self._is_cancelled = False

    def run(self) -> None:
        """Streams until it is cancelled. Any other end raises NtripError."""
        try:
            self._converse(self._connect())
        except ssl.SSLCertVerificationError as error:
            raise NtripError(
                Failure.TLS,
                f"its certificate is not trusted ({error.verify_message}); "
                "check ntrip.host, or name its authority in ntrip.ca_file",
            ) from None
        except (ssl.SSLEOFError, http.client.IncompleteRead):
            raise NtripError(Failure.CLOSED, "the caster's stream broke off") from None
        except ssl.SSLError as error:
            message = f"TLS failed ({error.reason}); check ntrip.tls and ntrip.port"
            raise NtripError(Failure.TLS, message) from None
        except OSError as error:
            raise NtripError(Failure.CLOSED, reason(error)) from None
        except (http.client.HTTPException, ValueError) as error:
            # These quote the caster, and took its bytes for Latin-1.
            said = plain_text(reason(error).encode("latin-1", "replace"), self._account.secrets)
            raise NtripError(Failure.NOT_NTRIP, f"the answer is not NTRIP: {said}") from None

    def cancel(self) -> None:
        """Makes `run` end soon. Any thread may call it."""
        self._is_cancelled = True
        if self._socket is not None:
            with suppress(OSError):
                # The plain one: TLS's would pull its state from under the reading thread.
                socket.socket.shutdown(self._socket, socket.SHUT_RDWR)

    def _connect(self) -> socket.socket:
        settings, tls = self._settings, self._account.tls
        try:
            connection = socket.create_connection((settings.host, settings.port), settings.timeout)
        except (OSError, UnicodeError) as error:
            message = f"{reason(error)}: check the network, ntrip.host and ntrip.port"
            raise NtripError(Failure.UNREACHABLE, message) from None
        return tls.wrap_socket(connection, server_hostname=settings.host) if tls else connection

    def _converse(self, connection: socket.socket) -> None:
        self._socket = connection
        upload = _PositionUpload(connection, self._position, self._settings)
        with connection, http.client.HTTPResponse(cast(socket.socket, upload)) as response:
            if self._is_cancelled:
                return
            connection.sendall(self._request())
            connection.settimeout(0.25)
            is_http = response.fp.peek(1).startswith(b"H")  # version 1's own answers are not
            accept = self._accept_http if is_http else self._accept_version_1
            self._stream(accept(response, upload), upload)

    def _stream(self, read: _Read, upload: "_PositionUpload") -> None:
        upload.begin()
        opening, has_frames = b"", False
        while not self._is_cancelled:
            try:
                data = read(4096)
            except NtripError:
                if has_frames or not _is_other_data(opening):
                    raise
                raise NtripError(Failure.NOT_RTCM_3, not_rtcm_3(opening)) from None
            if not data:
                raise self._closed(b"" if has_frames else opening)
            if not has_frames and len(opening) < LONGEST_PAGE:
                opening += data
                if is_source_table(opening):
                    upload.end()
                    raise self._no_mountpoint(opening + _read_rest(read, _MAX_SOURCE_TABLE))
            if self._deliver(data):
                has_frames = True
                upload.allow(self._settings.timeout)
            elif not has_frames and other_format(opening):
                raise NtripError(Failure.NOT_RTCM_3, not_rtcm_3(opening))

    def _request(self) -> bytes:
        settings, account = self._settings, self._account
        lines = [
            f"GET /{quote(account.mountpoint)} HTTP/1.{settings.version - 1}",
            f"Host: {account.address}",
            f"User-Agent: {_USER_AGENT}",
        ]
        if settings.version == 2:
            lines += ["Ntrip-Version: Ntrip/2.0", "Connection: close"]
            if settings.gga_period and (sentence := self._position()):
                lines.append(f"Ntrip-GGA: {sentence.decode().strip()}")
        if settings.user:
            lines.append(f"Authorization: Basic {account.token}")
        return "\r\n".join([*lines, "", ""]).encode()

    def _accept_http(self, response: http.client.HTTPResponse, upload: "_PositionUpload") -> _Read:
        """The reader of the corrections, once the caster has agreed to send them."""
        answer = cast(_Answer, response.fp)
        answer.is_in_head = True
        response.begin()
        answer.is_in_head = False
        upload.end()
        kind = response.getheader("Content-Type", "").lower()
        if response.status == HTTPStatus.NOT_FOUND:
            raise self._no_mountpoint(self._fetch_table())
        if response.status == HTTPStatus.OK and "html" not in kind:
            if "sourcetable" in kind or not self._account.mountpoint:
                raise self._no_mountpoint(_read_rest(response.read1, _MAX_SOURCE_TABLE))
            return response.read1
        upload.allow(_REASON_WAIT)
        page = _read_rest(response.read1, LONGEST_PAGE)
        if response.status == HTTPStatus.OK and is_source_table(page):
            raise self._no_mountpoint(page + _read_rest(response.read1, _MAX_SOURCE_TABLE))
        said = f"{response.status} {response.reason} ".encode("latin-1") + page
        raise http_refusal(response.status, said, self._account.secrets)

    def _accept_version_1(
        self, response: http.client.HTTPResponse, upload: "_PositionUpload"
    ) -> _Read:
        """As `_accept_http`, for an answer that is not HTTP."""
        read, line = response.fp.read1, response.fp.readline(200).lstrip()
        if line.startswith(b"ICY 200"):
            return read
        if line.startswith(b"SOURCETABLE"):
            raise self._no_mountpoint(_read_rest(read, _MAX_SOURCE_TABLE))
        upload.allow(_REASON_WAIT)
        said = (line + _read_rest(read, LONGEST_PAGE)).lstrip()
        if not said:
            message = "the caster closed the connection without a word: check ntrip.tls"
            raise NtripError(Failure.CLOSED, message)
        raise text_refusal(said, self._account.secrets)

    def _closed(self, said: bytes) -> NtripError:
        """The error for a stream that has ended. Text in place of corrections is a refusal."""
        if said.strip() and b"\0" not in said and not said.startswith(b"\xd3"):
            return text_refusal(said.lstrip(), self._account.secrets)
        return NtripError(Failure.CLOSED, "the caster closed the connection")

    def _no_mountpoint(self, table: bytes) -> NtripError:
        return no_mountpoint(self._account.mountpoint, table, self._account.secrets)

    def _fetch_table(self) -> bytes:
        """Asks for the source table, since version 2 answers a wrong mountpoint with a bare 404."""
        settings, tls = self._settings, self._account.tls
        caster = (
            http.client.HTTPSConnection(settings.host, settings.port, context=tls)
            if tls
            else http.client.HTTPConnection(settings.host, settings.port)
        )
        caster.timeout = settings.timeout
        headers = {"Ntrip-Version": "Ntrip/2.0", "User-Agent": _USER_AGENT}
        try:
            caster.request("GET", "/", headers=headers)
            return _read_rest(caster.getresponse().read1, _MAX_SOURCE_TABLE)
        except (OSError, http.client.HTTPException):
            return b""
        finally:
            caster.close()


class _PositionUpload(io.RawIOBase):
    """The caster's bytes as a file. While it waits for them it uploads GGA, as many require."""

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
        self.allow(settings.timeout)

    def makefile(self, _mode: str) -> io.BufferedReader:
        """Lets this stand in for a socket: HTTPResponse calls nothing else on one."""
        return _Answer(self)

    def begin(self) -> None:
        """Starts the uploads, unless they are switched off."""
        if self._settings.gga_period:
            self._due = 0.0

    def end(self) -> None:
        """Stops the uploads."""
        self._due = float("inf")

    def allow(self, seconds: float) -> None:
        """Lets reading go on for this long from now."""
        self._deadline = time.monotonic() + seconds

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while (now := time.monotonic()) < self._deadline:
            if now >= self._due and (sentence := self._position()):
                # A caster that has hung up may have left its reason, which is still to be read.
                with suppress(ConnectionError):
                    self._connection.sendall(sentence)
                self._due = now + self._settings.gga_period
            with suppress(TimeoutError):
                return self._connection.recv_into(buffer)
        waiting = "" if self._due else "; it may be waiting for a position, and there is no fix"
        raise NtripError(Failure.SILENT, f"no RTCM 3 for {self._settings.timeout:g} s{waiting}")


class _Answer(io.BufferedReader):
    """Supplies the blank line that some casters leave out before the corrections."""

    def __init__(self, upload: _PositionUpload) -> None:
        super().__init__(upload)
        self.is_in_head = self._has_agreed = False
        self._upload = upload

    def readline(self, size: int | None = -1) -> bytes:
        if self.is_in_head and self._has_agreed and not _HEADER.match(self.peek(1)):
            return b"\r\n"
        line = super().readline(size)
        if self.is_in_head and re.match(rb"HTTP/\S+ 200", line):
            self._has_agreed = True
            self._upload.begin()  # such a caster may say no more until it has a position
        return line


def _is_other_data(opening: bytes) -> bool:
    """Whether these bytes, which held no frame, are more than some headers or one cut frame."""
    return len(opening) > _FEW_BYTES and not opening.lstrip().startswith(b"\xd3")


def _read_rest(read: _Read, most: int) -> bytes:
    """A page or a source table, as far as it comes."""
    text = bytearray()
    with suppress(OSError, ValueError, NtripError, http.client.HTTPException):
        while len(text) < most and b"ENDSOURCETABLE" not in text[-5000:]:
            if not (data := read(4096)):
                break
            text += data
    return bytes(text)
