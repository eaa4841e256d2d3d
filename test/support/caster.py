"""An NTRIP caster on loopback, of either version, with or without TLS."""

import base64
import shutil
import socket
import ssl
import subprocess
import threading
from contextlib import suppress

import pytest

TABLE = b"STR;BASE;Town;RTCM 3.2;;;;;;\r\nSTR;HILL;Hill;RTCM 3.2;;;;;;\r\nENDSOURCETABLE\r\n"
PASSWORD = "s3cret:wörd"


def certificate(folder, name="IP:127.0.0.1"):
    """The files of a self-signed certificate and its key."""
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    files = str(folder / "certificate.pem"), str(folder / "key.pem")
    command = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2"
    options = ["-subj", "/CN=caster", "-addext", f"subjectAltName={name}"]
    options += ["-out", files[0], "-keyout", files[1]]
    subprocess.run([*command.split(), *options], check=True, capture_output=True)
    return files


class Caster:
    """Sends `data` to each client of BASE, in pieces that cut the frames, and then stays."""

    def __init__(self, data=b"", version=2, *, tls=None, needs_gga=False, hangs_up=False, raw=None):
        self.requests, self.uploads = [], []
        self._data, self._version, self._raw = data, version, raw
        self._needs_gga, self._hangs_up = needs_gga, hangs_up
        self._tls = tls and ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        if tls:
            self._tls.load_cert_chain(*tls)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def parameters(self, **changes):
        given = {"host": "127.0.0.1", "port": self.port, "mountpoint": "BASE", "user": "rover"}
        given |= {"version": self._version, "tls": bool(self._tls), **changes}
        return {f"ntrip.{name}": value for name, value in given.items()}

    def close(self):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client = self._listener.accept()[0]
                threading.Thread(target=self._serve, args=(client,), daemon=True).start()

    def _serve(self, client):
        with suppress(OSError), client:
            if self._tls:
                client = self._tls.wrap_socket(client, server_side=True)
            with client, client.makefile("rb") as lines:
                request = b"".join(iter(lambda: lines.readline().lstrip(), b"")).decode()
                self.requests.append(request)
                if refusal := self._refusal(request):
                    client.sendall(refusal)
                else:
                    self._stream(client, lines)

    def _refusal(self, request):
        if self._raw is not None:
            return self._raw
        path = request.split()[1] if request else ""
        if path != "/BASE" and self._version == 1:
            return b"SOURCETABLE 200 OK\r\nContent-Type: text/plain\r\n\r\n" + TABLE
        if path == "/":
            return b"HTTP/1.1 200 OK\r\nContent-Type: gnss/sourcetable\r\n\r\n" + TABLE
        if path != "/BASE":
            return b"HTTP/1.1 404 Not Found\r\n\r\n"
        if f"Basic {base64.b64encode(f'rover:{PASSWORD}'.encode()).decode()}\r\n" not in request:
            return b"HTTP/1.1 401 Unauthorized\r\n\r\n"
        return None

    def _stream(self, client, lines):
        chunked = b"HTTP/1.1 200 OK\r\nContent-Type: gnss/data\r\nTransfer-Encoding: chunked"
        client.sendall(chunked + b"\r\n\r\n" if self._version == 2 else b"ICY 200 OK\r\n")
        if self._needs_gga:
            self.uploads.append(lines.readline())
        for start in range(0, len(self._data), 333):
            piece = self._data[start : start + 333]
            client.sendall(b"%x\r\n%b\r\n" % (len(piece), piece) if self._version == 2 else piece)
        if not self._hangs_up:
            for line in lines:
                self.uploads.append(line)
