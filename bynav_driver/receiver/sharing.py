"""Serves a read-only copy of the receiver's bytes, so that tools can look in on the node."""

import re
from collections.abc import Callable

from bynav_driver.errors import BynavError
from bynav_driver.link.conversation import READ_ONLY
from bynav_driver.link.notices import Notices
from bynav_driver.link.server import Server, Welcome
from bynav_driver.recording.masking import SecretMasker, masked

_SENTENCE = re.compile(rb"\$[A-Z]{5},[ -#%-~]*\*[0-9A-F]{2}")


class Share:
    """A client gets `opening`, then the stream from the next frame on. What it sends is refused.

    With no `opening` it gets the NMEA sentences alone. gpsd needs that, since it mistakes binary
    logs for another maker's protocol, and then misses the sentences between them.
    """

    def __init__(self, address: str, opening: Callable[[], bytes] | None, notices: Notices) -> None:
        self.server: Server | None = None
        self._address, self._opening, self._notices = address, opening, notices
        self._name = "share.address" if opening else "share.nmea_address"
        self._masker = SecretMasker()
        self._unfinished = b""
        self.listen()

    def listen(self) -> None:
        """Call it now and then, since at boot the address may not be this computer's yet."""
        if self.server:
            return
        try:
            self.server = Server(
                self._address,
                lambda _: Welcome(masked(self._opening()) if self._opening else b""),
                self._notices.log,
                f"<ERROR:{READ_ONLY}\r\n".encode(),
            )
        except BynavError as error:
            self._notices.set(self._name, str(error), f"check {self._name}; it is tried again")
        else:
            self._notices.set(self._name, "")
            what = "a read-only copy" if self._opening else "a copy of the NMEA"
            self._notices.log.info(f"{what} is at tcp://{self.server.address}")

    def write(self, data: bytes, unfinished: int) -> None:
        """As `Recorder.write`. A frame that is still arriving waits, so nobody joins inside one."""
        data = self._unfinished + data
        whole = max(len(data) - unfinished, 0)
        safe, self._unfinished = self._masker.feed(data[:whole]), data[whole:]
        if not self._opening:
            safe = b"".join(each + b"\r\n" for each in _SENTENCE.findall(safe))
        if self.server:
            self.server.send(safe)

    def close(self) -> None:
        """Ends the connections, and frees the port."""
        if self.server:
            self.server.close()
