import pytest


@pytest.fixture
def graph():
    from support.graph import Graph  # here, since pytest reads this file without ROS too

    graph = Graph()
    yield graph
    graph.close()
