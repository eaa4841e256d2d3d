"""What the logs of the M2x give on the topics, and what they must not give."""

from support.mapping import Mapped, bestpos, elapsed


def test_gpimu_feeds_no_imu_topic_and_its_week_1356_moves_no_stamp():
    cold = "GPIMU,10.0,00020" + ",00000000" * 6 + ",1356,24.0" + ",0" * 8
    warm = "GPIMU,10.0,00020" + ",07D00000" * 6 + ",2438,36376.5" + ",0" * 8
    mapped = Mapped({"imu.model": "X1-3"})
    mapped.feed(cold, bestpos(0), *[cold] * 50, bestpos(1), warm, cold, bestpos(2))
    assert [elapsed(each) for each in mapped["fix"]] == [0, 1, 2]
    assert 0 <= elapsed(mapped["nmea"][-1]) <= 1
    assert (mapped["imu/data"], mapped["imu/data_raw"], mapped["ins/imu"]) == ([], [], [])
    assert not any(mapped.status.dropped)
