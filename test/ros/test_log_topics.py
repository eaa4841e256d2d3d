"""A live node makes a `logs/` topic only when it is needed, and loses no message for that."""

import time
from collections import Counter

import pytest
from support.graph import nanoseconds
from support.process import wait_until

from bynav_driver.ros.on_demand import OnDemand
from bynav_driver.topics.catalogue import LOG_TOPICS
from bynav_driver.topics.topic import Outlet, always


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


def test_logs_that_are_remapped_to_one_topic_both_arrive(graph):
    messages = graph.listen("both", "logs/bestpos")
    graph.start("sim://", {}, "-r", "logs/bestpos:=both", "-r", "logs/bestgnsspos:=both")

    def epochs_that_came_twice():
        stamps = Counter(nanoseconds(each.header.stamp) for each in list(messages))
        return list(stamps.values()).count(2)

    wait_until(lambda: epochs_that_came_twice() > 5, 60, "both logs")


def test_what_waited_is_sent_in_order_and_in_no_burst():
    sent = []
    topic = OnDemand(lambda: Outlet(always, sent.append), known=lambda: 0, matched=lambda: 0)
    for number in range(100):
        topic.send(number)
    assert not topic.catch_up(time.monotonic() - 60)
    assert sent == []
    assert not topic.catch_up(time.monotonic() + 1)
    for number in range(100, 200):
        before = len(sent)
        topic.send(number)
        assert 1 <= len(sent) - before <= 2
    assert sent == list(range(200))


def test_a_recorder_that_finds_a_log_late_gets_it_without_a_gap():
    listeners, sent = [], []
    topic = OnDemand(lambda: Outlet(listeners.__len__, sent.append), lambda: 0, lambda: 0)
    for number in range(300):
        if number == 100:  # the wait is over, and nobody has come
            topic.catch_up(time.monotonic() + 1)
        if number == 120:
            listeners.append("the recorder")
            sent.clear()
        if topic.wanted():
            topic.send(number)
    assert sent == list(range(sent[0], 300))
    listeners.clear()
    assert not topic.wanted()


@pytest.mark.parametrize(
    ("known", "matched", "is_sent"), [(1, 1, True), (2, 1, False), (0, 0, False)]
)
def test_subscribers_that_waited_are_served_once_all_are_matched(known, matched, is_sent):
    sent = []
    topic = OnDemand(lambda: Outlet(always, sent.append), lambda: known, lambda: matched)
    began = time.monotonic()
    topic.send(b"first")
    topic.catch_up(time.monotonic() + 0.11 if is_sent else began + 0.9)
    assert bool(sent) is is_sent
    topic.flush()  # as when the node ends
    assert sent == [b"first"]
