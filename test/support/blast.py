"""Offers a recording's bytes on a socket or a terminal, as fast as they are taken."""

import os
import select
import socket
import tty
from contextlib import contextmanager


@contextmanager
def over_tcp():
    """The SOURCE, and a function that sends to whoever has connected."""
    connections = []
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(30)

        def send(data):
            connections.append(server.accept()[0])
            connections[-1].sendall(data)

        yield f"tcp://127.0.0.1:{server.getsockname()[1]}", send
    for connection in connections:
        connection.close()


@contextmanager
def over_pty():
    near, far = os.openpty()
    tty.setraw(far)
    with open(near, "r+b", buffering=0) as ours, open(far, "rb"):

        def send(data):
            # Once it has written, the driver has opened the port, which discards what came before.
            assert select.select([ours], [], [], 30)[0]
            while data:
                data = data[ours.write(data) :]

        yield os.ttyname(far), send
