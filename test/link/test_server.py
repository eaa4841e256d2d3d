"""A client that misbehaves costs only itself."""

import socket
from contextlib import closing, suppress

import pytest
from support.link import Log
from support.process import wait_until

from bynav_driver.errors import BynavError
from bynav_driver.link.server import MAX_CLIENTS, Server, Welcome


@pytest.fixture
def server():
    with closing(Server("127.0.0.1:0", lambda _: Welcome(b"hello"), Log())) as server:
        server.connect = lambda: socket.create_connection(
            ("127.0.0.1", server.address.split(":")[1]), 30
        )
        yield server


def test_a_client_that_does_not_read_is_dropped_and_the_other_misses_nothing(server):
    with server.connect(), server.connect() as good, good.makefile("rb") as file:
        wait_until(lambda: server.listeners == 2)
        assert file.read(5) == b"hello"
        for count in range(100_000):
            server.send(piece := b"%1000d" % count)
            assert file.read(1000) == piece
            if server.listeners == 1:
                break
        assert server.listeners == 1


def test_clients_beyond_the_limit_are_turned_away_until_one_leaves(server):
    clients = [server.connect() for _ in range(MAX_CLIENTS)]
    wait_until(lambda: server.listeners == MAX_CLIENTS)
    with server.connect() as extra, suppress(ConnectionResetError):
        assert extra.recv(5) == b""
    for each in clients:
        each.close()
    wait_until(lambda: server.listeners == 0)
    with server.connect() as late:
        assert late.recv(5) == b"hello"


def test_a_port_that_is_taken_is_an_error(server):
    with pytest.raises(BynavError, match="already in use"):
        Server(server.address, lambda _: None, Log())
