"""An NTRIP caster to practise with, on this computer only: `python3 dev/caster.py [PORT]`.

It accepts any user, password and mountpoint. Its one message is enough for the simulator, which
takes every intact RTCM frame as a correction. It is of no use to a real receiver.
"""

import socketserver
import sys
import time
from contextlib import suppress

USUAL_PORT = 2101
# RTCM message 1005: where a base station stands, here near the start of the simulated drive.
BASE_POSITION = bytes.fromhex("d300133ed00103bae8eb70d50c1044182306fbbd66bb928742")


class Stream(socketserver.StreamRequestHandler):
    """Reads one client's request, and then sends it a frame each second until it leaves."""

    def handle(self) -> None:
        with suppress(OSError):
            while self.rfile.readline().strip():
                pass
            self.wfile.write(b"ICY 200 OK\r\n")
            while True:
                self.wfile.write(BASE_POSITION)
                time.sleep(1.0)


class Caster(socketserver.ThreadingTCPServer):
    """Can start again at once on the same port, and does not wait for its clients at the end."""

    allow_reuse_address = True
    daemon_threads = True


def main() -> None:
    """Serves until Ctrl-C. Port 0 means a free one."""
    port = int(sys.argv[1]) if sys.argv[1:] else USUAL_PORT
    with Caster(("127.0.0.1", port), Stream) as caster, suppress(KeyboardInterrupt):
        print(f"The practice caster is at 127.0.0.1, port {caster.server_address[1]}.", flush=True)
        caster.serve_forever()


if __name__ == "__main__":
    main()
