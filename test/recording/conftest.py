from support.link_fixtures import connect, peer, simulate, stack  # noqa: F401
