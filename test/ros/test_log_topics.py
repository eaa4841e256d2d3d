"""A live node makes a `logs/` topic only when it is needed, and loses no message for that."""

from support.process import wait_until

from bynav_driver.topics.catalogue import LOG_TOPICS


def log_topics(graph):
    published = graph.node.get_publisher_names_and_types_by_node("bynav_driver", graph.namespace)
    return {name.rpartition("/")[2] for name, _ in published if "/logs/" in name}


def test_only_logs_that_flow_or_are_awaited_have_a_topic(graph):
    poses = graph.listen("logs/inspvax")
    graph.start("sim://")
    wait_until(lambda: poses, 60, "a log")
    wait_until(lambda: "bestpos" in log_topics(graph), what="a topic that nobody awaits")
    assert "bestutm" not in log_topics(graph)
    assert len(log_topics(graph)) < len(LOG_TOPICS) / 2
    graph.listen("logs/bestutm")
    wait_until(lambda: "bestutm" in log_topics(graph), what="the awaited topic")


def test_a_subscriber_that_was_there_gets_the_only_message(graph):
    fixes, grids = graph.listen("fix"), graph.listen("logs/bestutm")
    graph.start("sim://")
    wait_until(lambda: fixes, 60, "a fix")
    assert graph.call("send_command", command="LOG BESTUTMB ONCE").success
    wait_until(lambda: grids, what="the log")


def test_a_recorder_that_subscribes_once_it_sees_the_topic_gets_the_only_message(graph):
    fixes = graph.listen("fix")
    graph.start("sim://")
    wait_until(lambda: fixes, 60, "a fix")
    # A machine that stalls for a second may miss one; a node that does not wait misses all.
    for name in ("bestutm", "psrvel", "bestvel"):
        topic = f"{graph.namespace}/logs/{name}"
        assert not graph.node.count_publishers(topic)
        graph.request("send_command", command=f"LOG {name.upper()}B ONCE")
        wait_until(lambda topic=topic: graph.node.count_publishers(topic), what="the topic")
        messages, count = graph.listen(f"logs/{name}"), len(fixes)
        wait_until(lambda got=messages, count=count: got or len(fixes) > count + 60, 60)
        if messages:
            break
    assert len(messages) == 1
