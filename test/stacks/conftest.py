import pytest

# The imports are inside, since pytest reads this file without ROS too.


@pytest.fixture
def graph():
    from support.graph import Graph

    graph = Graph()
    yield graph
    graph.close()


@pytest.fixture
def programs(tmp_path):
    from support.stacks import Programs

    programs = Programs(tmp_path)
    yield programs
    programs.close()
