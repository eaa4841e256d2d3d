"""Ways to reach a receiver's bytes.

Each is a `base.Transport`, and `transport_for` chooses it from the source. A transport only moves
bytes, and raises a `LinkError` when it cannot. When to try again is for `connection` to decide.
"""

from bynav_driver.link.source import BAUD_RATES, Source, SourceError
from bynav_driver.link.transports.base import Transport
from bynav_driver.link.transports.network import TcpListenTransport, TcpTransport, UdpTransport
from bynav_driver.link.transports.serial_port import SerialTransport


def transport_for(source: Source) -> Transport:
    """The transport of a live source, not yet open."""
    match source.kind:
        case "serial":
            return SerialTransport(source.path, source.baud or BAUD_RATES[0])
        case "tcp":
            return TcpTransport(source.host, source.port)
        case "tcp-listen":
            return TcpListenTransport(source.host, source.port)
        case "udp":
            return UdpTransport(source.host, source.port, source.options.get("mode"))
        case "sim":
            # Here, to keep `subprocess` out of the memory of a node with a real receiver.
            from bynav_driver.link.transports.simulated import SimTransport

            return SimTransport(source.options)
        case _:
            raise SourceError(f"{source} is a recording, not a link")
