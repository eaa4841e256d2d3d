"""The verdict on the pose: by a recording's time, and live on clocks that the test sets."""

import logging

import pytest
from support.mapping import (
    GNSS_LOGS,
    SIM_START,
    Mapped,
    SetClocks,
    bestpos,
    elapsed,
    heading2,
    inspvax,
    pose,
    simulate,
)

from bynav_driver import protocol as p
from bynav_driver.geo.rotation import Pose
from bynav_driver.health.journal import Changes
from bynav_driver.nav.pose.readiness import Evidence, Readiness, decide
from bynav_driver.nav.pose.transforms import RobotPose
from bynav_driver.settings import load_settings
from bynav_driver.sim import SimOptions

SURE = {"latitude_stddev": 0.02, "longitude_stddev": 0.02}
FLOAT = {"position_type": p.PositionType.INS_RTKFLOAT}


def good(seconds, **fields):
    steady = {"north_velocity_stddev": 0.01, "east_velocity_stddev": 0.01, "azimuth_stddev": 0.1}
    return inspvax(seconds, **{**SURE, **steady, **fields})


def drive(seconds, changes=lambda _: {}, rate=10):
    return [good(n / rate, **changes(n / rate)) for n in range(seconds * rate + 1)]


def spells(mapped):
    """Each change of the reasons, with its time."""
    found = []
    for each in mapped["readiness"]:
        assert each.ready == (not each.codes)
        if not found or found[-1][1] != each.codes:
            found.append((round(elapsed(each), 1), each.codes))
    assert [each.data for each in mapped["not_ready"]] == [not x.ready for x in mapped["readiness"]]
    return found


def test_float_with_a_large_deviation_stops_the_robot_at_once_and_for_the_hold(tmp_path):
    wide = {**FLOAT, "latitude_stddev": 0.95}
    mapped = Mapped.recorded(tmp_path, drive(15, lambda t: wide if 5 <= t < 9 else {}))
    assert spells(mapped) == [(0, ["hold"]), (1, []), (5, ["deviation"]), (9, ["hold"]), (10, [])]
    assert [round(elapsed(each), 3) for each in mapped["readiness"]] == [n / 10 for n in range(151)]
    assert mapped["readiness"][60].reasons == [
        "the horizontal deviation is 0.95 m, and ready.max_stddev is 0.2 m"
    ]


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({}, [(8, ["fix"]), (12, ["hold"]), (13, [])]),
        ({"ready.max_coast": 0}, [(3, ["fix"]), (12, ["hold"]), (13, [])]),
        ({"ready.min_fix": "rtk_float"}, []),
    ],
)
def test_an_ins_may_go_without_the_least_fix_for_a_while(tmp_path, parameters, expected):
    records = drive(14, lambda t: FLOAT if 3 <= t < 12 else {})
    assert spells(Mapped.recorded(tmp_path, records, parameters))[2:] == expected


def test_an_ins_that_never_had_the_fix_has_nothing_to_coast_from(tmp_path):
    assert spells(Mapped.recorded(tmp_path, drive(4, lambda _: FLOAT))) == [(0, ["fix"])]


@pytest.mark.parametrize(
    "bad", [{"azimuth_stddev": 3.0}, {"ins_status": p.InsStatus.INS_INACTIVE}], ids=str
)
def test_one_bad_solution_between_two_verdicts_restarts_the_hold(tmp_path, bad):
    records = drive(4, lambda t: bad if t == 2.04 else {}, rate=50)
    assert spells(Mapped.recorded(tmp_path, records))[2:] == [(2.1, ["hold"]), (3.1, [])]


def test_a_gap_in_a_recording_has_its_verdicts(tmp_path):
    records = [each for n, each in enumerate(drive(9)) if not 30 < n < 60]
    mapped = Mapped.recorded(tmp_path, records)
    assert spells(mapped)[2:] == [(3.6, ["stale"]), (6, ["hold"]), (7, [])]
    assert len(mapped["readiness"]) == 91


def test_a_slow_log_is_allowed_its_period(tmp_path):
    assert spells(Mapped.recorded(tmp_path, drive(9, rate=1)))[-1] == (2, [])


@pytest.mark.parametrize(("metres", "seconds"), [(0.5, 0.001), (1.4, 1.0)])
def test_a_jump_restarts_the_hold_even_if_it_is_spread(tmp_path, metres, seconds):
    def moved(t):
        return {"latitude": 28 + min(max(t - 3, 0) / seconds, 1) * metres / 110_820}

    found = spells(Mapped.recorded(tmp_path, drive(7, moved, rate=50), {"frames.odom": "odom"}))
    (began, codes), (ended, _) = found[2:]
    assert codes == ["jump"]
    assert 3 < began <= 3.2
    assert 3.9 + seconds <= ended <= 4.1 + seconds


@pytest.mark.parametrize(("model", "logs"), [("X1-5", None), ("M21", None), ("C1", GNSS_LOGS)])
def test_a_healthy_drive_stays_ready(tmp_path, model, logs):
    options = SimOptions(model=model, start_time=SIM_START, obs_freq=10)
    data = simulate(options, 40, *filter(None, [logs]))[1]
    parameters = {"frames.odom": "odom", "publish_tf": True}
    *_, (since, codes) = spells(Mapped.recorded(tmp_path, [data], parameters))
    assert (codes, since < 1.5) == ([], True)


def test_two_antennas_have_no_time_to_coast(tmp_path):
    def epoch(t):
        kind = p.PositionType.NARROW_FLOAT if t >= 6 else p.PositionType.NARROW_INT
        return bestpos(t, **SURE, position_type=kind), heading2(t)

    records = [each for n in range(70) for each in epoch(n / 10)]
    assert [codes for _, codes in spells(Mapped.recorded(tmp_path, records))[-2:]] == [[], ["fix"]]
    assert spells(Mapped.recorded(tmp_path, records))[-1][0] == 6


@pytest.mark.parametrize(
    ("fault", "code"),
    [({"antennas_swapped": True}, "self_check"), ({"configured_ant1": (0, 0, 0)}, "mounting")],
)
def test_a_wrong_installation_is_never_ready_for_long(tmp_path, fault, code):
    data = simulate(SimOptions(start_time=SIM_START, **fault), 12)[1]
    assert code in Mapped.recorded(tmp_path, [data])["readiness"][-1].codes


class Live:
    """Feeds ten solutions a second, and judges after each."""

    def __init__(self, parameters=None, **arguments):
        self.clocks, self.ticks = SetClocks(), 0
        self.mapped = Mapped(
            {"stamp": "host", **(parameters or {})}, clocks=self.clocks, **arguments
        )
        self.lines, log = [], logging.Logger("test")
        log.handle = lambda record: self.lines.append(record.getMessage())
        self.changes = Changes(log)

    def run(self, seconds, records=lambda t: [good(t)]):
        for _ in range(round(seconds * 10)):
            self.clocks.seconds += 0.1
            self.mapped.feed(*records(self.ticks / 10), flush=False)
            self.mapped.pipeline.on_pause()
            self.mapped.pipeline.judge()
            self.ticks += 1
            if not self.ticks % 10:
                self.changes.note(self.mapped.status, self.clocks.seconds)
        return [each.code for each in self.mapped.status.readiness.doubts]


def test_live_verdicts_come_with_or_without_data():
    live = Live()
    assert live.run(1, lambda _: []) == ["no_pose"]
    assert live.run(3) == []
    # Answers to commands are no sign of a pose.
    assert live.run(0.6, lambda _: [b"<OK\r\n"]) == ["stale"]
    assert len(live.mapped["not_ready"]) == 46


def test_late_data_is_not_ready():
    live = Live()
    assert live.run(5) == []
    live.run(0.2, lambda _: [])
    assert live.run(5, lambda t: [good(t - 0.2)]) == ["lag"]


def test_the_deviation_is_that_of_the_base():
    live = Live({"frames.base": "base"}, robot={"bynav_imu": ("base", pose((20, 0, 0)))})
    assert live.run(
        3, lambda t: [good(t, roll_stddev=0.01, pitch_stddev=0.01, azimuth_stddev=1)]
    ) == ["deviation"]
    assert "is 0.35 m" in live.mapped["readiness"][-1].reasons[0]  # 20 m times 1°


def test_a_base_without_a_path_has_no_pose():
    assert Live({"frames.base": "base"}).run(3) == ["no_pose"]


def test_a_new_origin_and_a_jump_of_the_wheels_restart_the_hold():
    live = Live({"odom.robot_topic": "/odom"})

    def with_wheels(x):
        def records(t):
            stamp = live.clocks.system()
            live.mapped.pipeline.add_robot_pose(
                RobotPose(stamp, "odom", "bynav_ins", Pose((x, 0, 0)))
            )
            return [good(t)]

        return records

    assert live.run(3, with_wheels(0)) == []
    assert live.run(0.5, with_wheels(1)) == ["jump"]
    assert live.run(1.5, with_wheels(1)) == []
    live.mapped.pipeline.set_origin((28.001, 112.0, 0.0))
    assert live.run(0.5, with_wheels(1)) == ["jump"]


def test_an_outage_leaves_its_trace_in_the_log():
    live = Live()
    live.run(3)
    lost = {"position_type": p.PositionType.NONE}
    live.run(60, lambda t: [good(t, **lost)])
    live.run(3)
    assert [line.partition(":")[0] for line in live.lines] == [
        "ready to drive by the pose",
        "RTK is lost",
        "GNSS is lost",
        "not ready",
        "GNSS is back, after 61 s",
        "RTK is fixed again, after 60 s",
        "ready again, after 56 s",
    ]


def test_a_flapping_fix_does_not_flood_the_log():
    live = Live({"ready.max_coast": 0})
    live.run(300, lambda t: [good(t, **(FLOAT if t % 5 >= 3 else {}))])
    live.run(70)
    assert 10 < len(live.lines) < 22
    assert "changes since the last line" in live.lines[-3]
    assert live.lines[-1].startswith(("ready again", "RTK is fixed again"))


def test_the_rule_depends_on_nothing_but_its_arguments():
    limits, verdict, ready = load_settings({"ready.hold": 0.5}).ready, Readiness(), []
    for tenth, stddev in enumerate([0.2] * 7 + [0.21] + [0.2] * 6):
        verdict = decide(verdict, Evidence(stddev=stddev), limits, tenth * 100_000_000)
        ready.append(int(verdict.is_ready))
    assert ready == [0, 0, 0, 0, 0, 1, 1, 0, 0, 0, 0, 0, 0, 1]
