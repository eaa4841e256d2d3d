"""The waits between attempts, with no socket and no sleep."""

import pytest

from bynav_driver.corrections.ntrip_failures import LASTING_STREAM, Failure, plan_retry

WAITS = {
    Failure.UNREACHABLE: [1, 2, 4, 8, 16, 30, 30, 30],
    Failure.SILENT: [1, 2, 4, 8, 16, 30, 30, 30],
    Failure.CLOSED: [1, 2, 4, 8, 16, 32, 60, 60],
    Failure.BUSY: [5, 10, 20, 40, 80, 120, 120, 120],
    Failure.TLS: [5, 10, 20, 40, 80, 160, 300, 300],
    Failure.NOT_NTRIP: [5, 10, 20, 40, 80, 160, 300, 300],
    Failure.NOT_RTCM_3: [5, 10, 20, 40, 80, 160, 300, 300],
    Failure.DRIVER_FAULT: [5, 10, 20, 40, 80, 160, 300, 300],
    Failure.NO_MOUNTPOINT: [15, 30, 60, 120, 240, 300, 300, 300],
    Failure.BAD_LOGIN: [60, 120, 240, 480, 900, 900, 900, 900],
    Failure.FORBIDDEN: [300, 600, 1200, 1800, 1800, 1800, 1800, 1800],
}
CLOSED, LOGIN, AWAY = Failure.CLOSED, Failure.BAD_LOGIN, Failure.UNREACHABLE


def plans(attempts):
    history, result = {}, []
    for failure, streamed in attempts:
        wait, is_news, history = plan_retry(history, failure, streamed)
        result.append((wait, is_news))
    return result


@pytest.mark.parametrize("failure", Failure)
def test_each_kind_doubles_to_its_limit_and_is_news_once(failure):
    assert plans([(failure, 0)] * 8) == [(wait, not n) for n, wait in enumerate(WAITS[failure])]


@pytest.mark.parametrize(
    ("attempts", "last"),
    [
        ([(CLOSED, 0), (CLOSED, 1), (CLOSED, LASTING_STREAM - 0.1)], (4, False)),
        ([(CLOSED, 0), (CLOSED, 1), (CLOSED, LASTING_STREAM)], (1, True)),
        ([(LOGIN, 0), (CLOSED, LASTING_STREAM), (LOGIN, 0)], (60, True)),
        ([(LOGIN, 0), (AWAY, 0), (LOGIN, 0)], (120, False)),
        ([(AWAY, 0)] * 9 + [(LOGIN, 0)], (60, True)),
        ([(LOGIN, 0)] * 9 + [(AWAY, 0)], (1, True)),
        ([(AWAY, 0)] * 5000, (30, False)),
    ],
)
def test_only_a_stream_that_lasts_starts_the_waits_afresh(attempts, last):
    assert plans(attempts)[-1] == last
