"""The NTRIP client against RTKLIB's caster and a local one."""

import base64
import re
import shutil
import socket
import subprocess
from contextlib import closing, suppress

import pytest
from support.caster import PASSWORD, TABLE, Caster, certificate
from support.link import Rig, free_port, rtcm_frames, say_ok, simulated_frames
from support.process import wait_until

from bynav_driver import protocol as p
from bynav_driver.corrections import ntrip, ntrip_failures
from bynav_driver.corrections.ntrip_failures import Failure, State
from bynav_driver.protocol.checksums import nmea_xor
from bynav_driver.settings import ParameterError
from bynav_driver.sim.receiver import Splitter

LISTEN = {"configure": False, "link.timeout": 0.0, "rtcm.max_age": 60.0}
FRAMES = rtcm_frames(40)
DATA = b"".join(FRAMES)


@pytest.fixture(autouse=True)
def _password(monkeypatch):
    monkeypatch.setenv("BYNAV_NTRIP_PASSWORD", PASSWORD)


@pytest.fixture
def cast(stack):
    return lambda *given, **options: stack.enter_context(closing(Caster(*given, **options)))


@pytest.fixture
def rover(peer, connect):
    def start(parameters):
        far = peer(say_ok)
        return far, connect(far.source, LISTEN | parameters)

    return start


@pytest.mark.parametrize("version", [1, 2])
def test_frames_arrive_byte_for_byte_and_nothing_else_does(cast, rover, version):
    caster = cast(b"FRESET\r\n" + DATA, version)
    far, rig = rover(caster.parameters())
    wait_until(lambda: len(far.rtcm) == len(FRAMES))
    assert far.received == DATA
    assert caster.requests[0].startswith(f"GET /BASE HTTP/1.{version - 1}\r\n")
    assert ("Ntrip-Version: Ntrip/2.0" in caster.requests[0]) == (version == 2)
    assert rig.log.wait_for("corrections are flowing")


def test_tls_with_a_trusted_certificate(cast, rover, tmp_path):
    files = certificate(tmp_path)
    far, _ = rover(cast(DATA, tls=files).parameters(ca_file=files[0]))
    assert wait_until(lambda: far.received == DATA)


@pytest.mark.parametrize(
    ("name", "trusted"), [("IP:127.0.0.1", False), ("DNS:other.invalid", True)]
)
def test_a_bad_certificate_never_gets_the_password(cast, rover, tmp_path, name, trusted):
    files = certificate(tmp_path, name)
    caster = cast(DATA, tls=files)
    far, rig = rover(caster.parameters(ca_file=files[0] * trusted))
    assert "ntrip.ca_file" in rig.log.wait_for("certificate is not trusted")
    assert not caster.requests
    assert not far.received


def test_tls_to_a_plain_port_names_the_switch(peer, cast, rover):
    plain = peer(greet=lambda far: far.send(b"HTTP/1.1 400 Bad Request\r\n\r\n"))
    _, rig = rover(cast().parameters(tls=True, port=int(plain.source.rpartition(":")[2])))
    assert "ntrip.tls" in rig.log.wait_for("TLS failed")


@pytest.mark.parametrize("raw", [None, b"ERROR - Bad Password\r\n"])
def test_a_wrong_password_is_told_once_and_not_shown(cast, rover, monkeypatch, raw):
    monkeypatch.setenv("BYNAV_NTRIP_PASSWORD", "hunter22")
    caster = cast(DATA, raw=raw)
    _, rig = rover(caster.parameters())
    rig.log.wait_for("retrying after 60 s")
    assert len(caster.requests) == 1
    [warning] = rig.log.warnings
    assert "refused the user or the password" in warning
    assert "hunter22" not in warning + rig.receiver.ntrip.problem


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("mountpoint", ["NOWHERE", ""])
def test_a_wrong_mountpoint_lists_the_right_ones(cast, rover, version, mountpoint):
    _, rig = rover(cast(DATA, version).parameters(mountpoint=mountpoint))
    assert "the caster has BASE, HILL" in rig.log.wait_for(f"mountpoint {mountpoint!r} is unknown")


@pytest.mark.parametrize(
    ("raw", "words"),
    [
        (b"HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n<html>", "is not NTRIP"),
        (b"HTTP/1.1 503 Busy\r\n\r\n", "503"),
        (b"SSH-2.0\r\n", "the caster answered 'SSH-2.0'"),
        (b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\nnonsense\r\n", "retrying"),
        (b"HTTP/1.1 200 OK\r\nX: " + b"x" * 100_000, "retrying"),
    ],
    ids=["web page", "busy", "another protocol", "bad chunk", "endless header"],
)
def test_other_answers_are_told_and_nothing_is_forwarded(cast, rover, raw, words):
    far, rig = rover(cast(raw=raw).parameters())
    rig.log.wait_for(words)
    assert not far.received


def _page(status, body, kind=b"text/html"):
    return b"HTTP/1.1 %b\r\nContent-Type: %b\r\n\r\n%b" % (status, kind, body)


BAN = b"<html><style>h1 {}</style><h1>Your IP is\x1b[31m banned</h1></html>"
TOKEN = base64.b64encode(f"rover:{PASSWORD}".encode())
ECHO = b"no %b, Basic %b" % (PASSWORD.encode(), TOKEN)
ANSWERS = {
    "ban": (_page(b"403 Forbidden", BAN), Failure.FORBIDDEN, "'403 Forbidden Your IP is banned'"),
    "too often": (_page(b"429 Slow", b""), Failure.FORBIDDEN, "retrying after 5 min"),
    "ban as 200": (_page(b"200 OK", BAN), Failure.NOT_NTRIP, "Your IP is banned"),
    "words as 200": (_page(b"200 OK", b"Unpaid", b"text/plain"), Failure.NOT_NTRIP, "'Unpaid'"),
    "table": (_page(b"200 OK", TABLE, b"text/plain"), Failure.NO_MOUNTPOINT, "has BASE, HILL"),
    "table as page": (_page(b"200 OK", TABLE), Failure.NO_MOUNTPOINT, "has BASE, HILL"),
    "old login": (b"ICY 401 Unauthorized\r\n", Failure.BAD_LOGIN, "401 Unauthorized"),
    "old refusal": (b"ERROR - Banned\r\n", Failure.FORBIDDEN, "'ERROR - Banned'"),
    "busy": (_page(b"503 Busy", b"Later"), Failure.BUSY, "'503 Busy Later'"),
    "echo in a page": (_page(b"401 No", ECHO), Failure.BAD_LOGIN, "no ***, Basic ***"),
    "echo in a status": (_page(b"401 " + ECHO, b""), Failure.BAD_LOGIN, "no ***, Basic ***"),
    "echo in nonsense": (b"Huh " + ECHO + b"\r\n", Failure.NOT_NTRIP, "no ***, Basic ***"),
    "echo in a table": (b"SOURCETABLE\r\nSTR;" + ECHO + b";", Failure.NO_MOUNTPOINT, "no ***"),
}


@pytest.mark.parametrize("name", ANSWERS)
def test_a_refusal_has_its_kind_and_the_casters_reason(cast, rover, name):
    raw, failure, words = ANSWERS[name]
    client = (rig := rover(cast(raw=raw).parameters())[1]).receiver.ntrip
    assert words in rig.log.wait_for("retrying")
    assert (client.failure, client.streaming) == (failure, False)
    assert "s3cret" not in client.problem


def test_stopping_ends_a_long_wait(cast, rover):
    client = rover(cast(raw=ANSWERS["ban"][0]).parameters())[1].receiver.ntrip
    wait_until(lambda: client.state is State.WAITING)
    client.stop()
    assert wait_until(lambda: client.state is State.STOPPED)


@pytest.mark.parametrize("version", [1, 2])
def test_a_caster_that_hangs_up_after_a_frame_gets_longer_waits_and_two_lines(cast, rover, version):
    _, rig = rover(cast(FRAMES[0], version, hangs_up=True).parameters())
    wait_until(lambda: re.search("after (4|8|16) s", rig.receiver.ntrip.problem), 60)
    assert rig.receiver.ntrip.failure is Failure.CLOSED
    assert len(rig.log.containing("NTRIP")) == 2


def test_a_stream_that_lasted_is_announced_again_and_retried_soon(cast, rover, monkeypatch):
    for module in (ntrip, ntrip_failures):
        monkeypatch.setattr(module, "LASTING_STREAM", 0.0)
    _, rig = rover(cast(FRAMES[0], hangs_up=True).parameters())
    wait_until(lambda: len(rig.log.containing("retrying after 1 s")) >= 2)
    assert len(rig.log.containing("corrections are flowing")) >= 2


def test_an_absent_caster_names_the_parameters(cast, rover):
    _, rig = rover(cast().parameters(port=free_port()))
    assert "ntrip.host and ntrip.port" in rig.log.wait_for("Connection refused")


def test_the_password_can_come_from_a_file(cast, rover, tmp_path, monkeypatch, peer):
    monkeypatch.delenv("BYNAV_NTRIP_PASSWORD")
    file = tmp_path / "password"
    parameters = cast(DATA).parameters(password_file=str(file), mountpoint="/BASE")
    with pytest.raises(ParameterError, match=r"ntrip\.password_file.*No such file"):
        Rig(peer().source, parameters)
    file.write_text(PASSWORD + "\n", "utf-8")
    far, _ = rover(parameters)
    assert wait_until(lambda: far.received == DATA)


@pytest.mark.parametrize("hangs_up", [True, False])
def test_it_reconnects_to_a_caster_that_hangs_up_or_falls_silent(cast, rover, hangs_up):
    far, _ = rover(cast(DATA + FRAMES[0][:50], hangs_up=hangs_up).parameters(timeout=1.0))
    assert wait_until(lambda: far.received.startswith(2 * DATA))


def _sentence(content):
    return b"$%b*%02X\r\n" % (content, nmea_xor(content))


@pytest.mark.parametrize("version", [1, 2])
def test_only_valid_gga_is_uploaded_of_any_length_under_the_gp_talker(cast, rover, version):
    long = _sentence(
        b"GNGGA,123519.00,4807.03812345,S,01131.00012345,W,4,28,0.6,1545.4321,M,46.9876,M,1.0,1234"
    )
    assert len(long) > 82
    caster = cast(DATA, version, needs_gga=True)
    far, rig = rover(caster.parameters(gga_period=0.1))
    far.send(b"$GPGGA,,,,,,0,,,,,,,,*66\r\n" + long.replace(b"4807", b"4907") + FRAMES[0])
    wait_until(lambda: len(rig.frames) == 2 and caster.requests)
    wait_until(lambda: far.send(long) or len(caster.uploads) >= 3)
    for upload in caster.uploads:
        [gga] = p.Decoder().feed(upload)
        assert upload == _sentence(upload[1:-5])
        assert upload.startswith(b"$GPGGA,123519")
        assert (gga.latitude, gga.longitude) == pytest.approx((-48.11730206, -11.51666872))
    assert wait_until(lambda: far.received == DATA)


def test_without_gga_the_position_comes_from_bestpos(cast, rover):
    caster = cast(DATA, needs_gga=True)
    far, _ = rover(caster.parameters())
    [frame] = simulated_frames("BESTPOSB ONTIME 1")
    wait_until(lambda: far.send(frame) or caster.uploads)
    gga, best = p.Decoder().feed(caster.uploads[0] + frame)
    assert (gga.latitude, gga.longitude) == pytest.approx((best.latitude, best.longitude))


def test_a_caster_that_waits_for_a_position_in_vain_is_explained(cast, rover):
    caster = cast(DATA, needs_gga=True)
    _, rig = rover(caster.parameters(timeout=1.0))
    assert "no RTCM 3" in rig.log.wait_for("it may be waiting for a position")


class TestRtklibCaster:
    @pytest.fixture
    def rtklib(self, peer, stack, tmp_path, monkeypatch):
        """The base that feeds str2str, and the parameters that reach it."""
        if not shutil.which("str2str"):
            pytest.skip("RTKLIB's str2str is not installed")
        monkeypatch.setenv("BYNAV_NTRIP_PASSWORD", "pw")
        base, port = peer(), free_port()
        # str2str listens on every interface, whatever it is told; it is reached on loopback only.
        command = ["str2str", "-in", base.source.replace("tcp:", "tcpcli:")]
        command += ["-out", f"ntripc://rover:pw@:{port}/BASE"]
        quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        process = stack.enter_context(subprocess.Popen(command, cwd=tmp_path, **quiet))
        stack.callback(process.kill)

        def is_listening():
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                return True

        wait_until(is_listening)
        given = {"host": "127.0.0.1", "port": port, "mountpoint": "BASE", "user": "rover"}
        return base, {f"ntrip.{name}": value for name, value in given.items()}

    @pytest.mark.parametrize("version", [1, 2])
    def test_a_real_stream_arrives_byte_for_byte(self, captures, rtklib, rover, version):
        base, parameters = rtklib
        data = (captures / "rtcm3_stream.rtcm3").read_bytes()
        frames = [item for item in Splitter().feed(data) if isinstance(item, bytes)]
        assert len(frames) == 429
        far, _ = rover(parameters | {"ntrip.version": version})
        wait_until(lambda: base.send(FRAMES[0]) or far.rtcm)  # it serves only who is there
        base.send(data)
        wait_until(lambda: far.received.endswith(b"".join(frames)))
        assert far.received.replace(FRAMES[0], b"") == b"".join(frames)

    def test_a_wrong_password_is_told(self, rtklib, rover, monkeypatch):
        monkeypatch.setenv("BYNAV_NTRIP_PASSWORD", "wrong")
        assert rover(rtklib[1])[1].log.wait_for("refused the user or the password")

    def test_a_wrong_mountpoint_is_told(self, rtklib, rover):
        _, rig = rover(rtklib[1] | {"ntrip.mountpoint": "NOWHERE"})
        assert "the caster has BASE" in rig.log.wait_for("mountpoint 'NOWHERE' is unknown")
