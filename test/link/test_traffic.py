"""Gaps in the logs that arrive."""

import pytest
from support.mapping import inspvax

from bynav_driver import protocol as p
from bynav_driver.link.traffic import Traffic
from bynav_driver.nav.sources.table import QUANTITIES


def gaps_in(records):
    traffic = Traffic(p.DecoderStats())
    traffic.count([(record, b"\xaa") for record in records], 0.0)
    return traffic.gaps


@pytest.mark.parametrize("lost", [(), (50,), (51,), (20, 41, 42)])
def test_gaps_are_counted_in_a_log_whose_steps_are_16_and_24_ms_by_turns(lost):
    records = [inspvax(n * 5 // 2 * 0.008) for n in range(100) if n not in lost]
    assert gaps_in(records) == min(len(lost), 2)


def test_a_step_back_is_no_gap_and_hides_none():
    assert gaps_in(inspvax(n / 10) for n in (*range(100, 110), *range(10), 12)) == 1


def test_every_source_with_a_header_has_its_gaps_counted():
    kinds = {each.record for q in QUANTITIES for each in q.sources if not each.is_sentence}
    for kind in kinds:
        headers = (p.Header(week=2438, milliseconds=100 * n) for n in (1, 2, 3, 5))
        rest = [0] * (len(kind._fields) - 1)
        assert gaps_in(kind(header, *rest) for header in headers) == 1, kind
