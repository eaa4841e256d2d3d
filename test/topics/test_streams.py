"""Streams as real receivers and real set-ups give them, each after a public report."""

import math

import numpy as np
import pytest
from support.mapping import (
    START,
    UNIX_START,
    WEEK,
    Mapped,
    bestpos,
    elapsed,
    header,
    heading2,
    inspvas,
    inspvax,
    rawimu,
    xyz,
    yaw_degrees,
)

from bynav_driver import protocol as p
from bynav_driver.nav.values import Reason

KSXT = (
    "KSXT,20260927{},112.0,28.0,63.0,90.00,1.19,90.00,3.600,,3,3,25,25,,,,3.600,0.000,0.000,1.0,56,"
)


def clock(seconds):
    """The UTC time of day, so many seconds after the start."""
    minutes, rest = divmod(58 + seconds, 60)
    return f"10{5 + int(minutes):02}{rest:05.2f}"


def gga(seconds, quality=4, height="80.0", undulation="-17.0"):
    return f"GPGGA,{clock(seconds)},2800.0,N,11200.0,E,{quality},20,0.8,{height},M,{undulation},M,,"


def gst(seconds, stddev):
    return f"GPGST,{clock(seconds)},1,1,1,0,{stddev},{stddev},{stddev}"


def rmc(seconds, knots="2.0", track="90.0"):
    return f"GPRMC,{clock(seconds)},A,2800.0,N,11200.0,E,{knots},{track},270926,,,R"


@pytest.fixture(params=["live", "file"])
def play(request, tmp_path):
    def run(records, parameters=None):
        if request.param == "live":
            return Mapped(parameters).feed(p.IonUtc(header(-1)), *records)
        return Mapped.recorded(tmp_path, records, parameters)

    return run


def times(messages):
    return [round(elapsed(each), 6) for each in messages]


def steps(count, rate):
    return [round(n / rate, 6) for n in range(count)]


def test_an_ins_coasts_through_an_outage(play):
    records = []
    for n in range(300):
        records.append(p.CorrImuDataS(header(n / 100), WEEK, START + n / 100, *[1e-5] * 6))
        if n % 10 == 0:
            coasting = {"position_type": p.PositionType.NONE} if n >= 100 else {}
            records.append(inspvax(n / 100, longitude_stddev=0.1 + n / 100, **coasting))
    mapped = play(records)
    assert times(mapped["odom"]) == times(mapped["fix"]) == steps(30, 10)
    assert min(each.status.status for each in mapped["fix"]) == 0
    assert all(np.diff([each.position_covariance[0] for each in mapped["fix"]]) > 0)
    assert times(mapped["imu/data"])[-299:] == steps(300, 100)[1:]
    assert "no GNSS for 2 s" in mapped.problems["outage"].text


def test_an_ins_that_waits_to_align_gives_no_pose_and_says_so(play):
    waiting = {"ins_status": p.InsStatus.WAITING_AZIMUTH, "time_since_update": 272213}
    ascii_header = {"form": p.Form.ASCII}
    mapped = play([inspvax(header=header(n / 10, **ascii_header), **waiting) for n in range(2)])
    assert [each.time_since_update for each in mapped["logs/inspvax"]] == [65535] * 2
    assert mapped["odom"] == []
    assert mapped.status.topics["odom"] == ("INSPVAX", Reason.NOT_ALIGNED)
    assert "not aligned (WAITING_AZIMUTH)" in mapped.problems["not aligned"].text


def test_gga_waits_for_the_gst_behind_it(play):
    deviations = [0.5, 0.0, 15.0, 40.0]
    epochs = [(gga(n / 5, 1 if each else 0), gst(n / 5, each)) for n, each in enumerate(deviations)]
    fixes = play([sentence for epoch in epochs for sentence in epoch])["fix"]
    assert [each.position_covariance[0] for each in fixes] == [0.25, 0, 225, 1600]
    assert fixes[2].position_covariance_type == fixes[2].COVARIANCE_TYPE_DIAGONAL_KNOWN


def test_gga_does_not_wait_for_a_gst_that_is_not_due():
    mapped = Mapped().feed(*(each for n in range(3) for each in (gga(n), gst(n, 1.0))), gga(2.2))
    mapped.feed(gga(2.4), gga(2.6), gga(2.8), flush=False)
    assert len(mapped["fix"]) == 7


@pytest.mark.parametrize("inspvax_first", [True, False])
def test_a_fast_inspvas_sets_the_rate_and_borrows_from_a_slow_inspvax(play, inspvax_first):
    records = []
    for n in range(101):
        fuller = [inspvax(n / 50, longitude_stddev=1 + n // 50)] if n % 50 == 0 else []
        records += [*fuller, inspvas(n / 50)] if inspvax_first else [inspvas(n / 50), *fuller]
    mapped = play(records)
    assert times(mapped["odom"]) == times(mapped["ins/fix"]) == steps(101, 50)
    variances = [each.pose.covariance[0] for each in mapped["odom"]]
    assert (variances[:50], variances[51:]) == ([1] * 50, [4] * 49 + [9])
    assert {(each.altitude, each.status.status) for each in mapped["ins/fix"]} == {(63, 2)}


@pytest.mark.parametrize("answers", [[0], [20], [10, 30]])
@pytest.mark.parametrize("bestpos_first", [True, False])
def test_single_answers_do_not_displace_a_regular_log(play, answers, bestpos_first):
    records = []
    for n in range(60):
        once = [bestpos(n / 10)] if n in answers else []
        records += [*once, gga(n / 10)] if bestpos_first else [gga(n / 10), *once]
    assert times(play(records)["fix"]) == steps(60, 10)


def test_a_lesser_log_fills_in_the_epoch_that_a_better_one_misses(play):
    records = [each for n in range(20) for each in (gga(n / 10), bestpos(n / 10, latitude=29.0))]
    del records[21]
    fixes = play(records)["fix"]
    assert [each.latitude for each in fixes] == [29.0] * 10 + [28.0] + [29.0] * 9


def test_a_bestpos_that_trails_a_fast_inspvax_keeps_the_fix(play):
    records = []
    for n in range(200):
        records.append(inspvax(n / 100, latitude=29.0))
        if n % 10 == 6:
            records.append(bestpos((n - 6) / 100))
    fixes = play(records)["fix"]
    assert (times(fixes), {each.latitude for each in fixes}) == (steps(20, 10), {28.0})


def test_each_epoch_twice_is_published_once(play):
    turning = [(bestpos(n / 10), inspvax(n / 10, azimuth=90.0 + n)) for n in range(10)]
    mapped = play([each for epoch in turning for each in epoch for _ in range(2)])
    assert times(mapped["fix"]) == times(mapped["odom"]) == steps(10, 10)
    rates = [each.twist.twist.angular.z for each in mapped["odom"][1:]]
    assert rates == pytest.approx([-math.radians(10)] * 9)


@pytest.mark.parametrize("error", [-604800, 604800, 3600, 10, 1, 0.3, -0.3, -10])
@pytest.mark.parametrize("place", [3, 20])
def test_one_wrong_time_costs_only_its_record(play, error, place):
    records = [inspvax(n / 20 + (error if n == place else 0)) for n in range(40)]
    mapped = play(records)
    assert times(mapped["odom"]) == [each for n, each in enumerate(steps(40, 20)) if n != place]
    assert len(mapped["logs/inspvax"]) == 40
    assert sum(mapped.status.dropped) == 1


@pytest.mark.parametrize("error", [-604800, 604800])
@pytest.mark.parametrize("place", [0, 1, 39])
def test_a_wrong_week_at_either_end_of_a_recording(tmp_path, error, place):
    records = [inspvax(n / 20 + (error if n == place else 0)) for n in range(40)]
    stamps = times(Mapped.recorded(tmp_path, records)["odom"])
    assert stamps == [each for n, each in enumerate(steps(40, 20)) if n != place]


def test_a_wrong_week_does_not_pass_to_the_sentences_behind_it(play):
    records = [(bestpos(n / 2 - 604800 * (n == 5), p.BestGnssPos), gga(n / 2)) for n in range(10)]
    assert times(play([each for epoch in records for each in epoch])["fix"]) == steps(10, 2)


def test_one_unknown_time_among_short_headers(play):
    unknown = header(0.41, time_status=p.TimeStatus.UNKNOWN)
    for slip in (unknown, unknown._replace(week=0, milliseconds=0)):
        records = [inspvas(n / 50) for n in range(150)]
        records.insert(21, heading2(header=slip, position_type=p.PositionType.NONE))
        assert times(play(records)["odom"]) == steps(150, 50)


def test_no_date_is_trusted_without_a_fix(tmp_path):
    cold = [("GPGGA,,,,,,0,,,,,,,,", f"GPZDA,00000{n}.00,22,08,1999,00,00") for n in range(3)]
    warm = [(gga(n), f"GPZDA,{clock(n)},27,09,2026,00,00") for n in range(3)]
    mapped = Mapped.recorded(tmp_path, [each for epoch in cold + warm for each in epoch])
    stamps = times(mapped["fix"])
    assert stamps[3:] == [0, 1, 2]
    assert -1 < stamps[0] < stamps[1] < stamps[2] < 0
    assert [each.time_ref.sec - UNIX_START for each in mapped["time_reference"]] == [0, 1, 2]


def test_a_height_without_an_undulation_allows_for_the_geoid(play):
    records = gga(0, undulation=""), gga(1, undulation=""), bestpos(1.5), gga(2, undulation="")
    unsure, *_, borrowed = play(records)["fix"]
    assert (unsure.altitude, borrowed.altitude) == (80, 63)
    assert unsure.position_covariance[8] > 50**2 > 1 > unsure.position_covariance[0]
    assert borrowed.position_covariance[8] < 1


def test_a_fix_without_a_height_has_a_nan_altitude_and_gives_no_pose(play):
    mapped = play([gga(0, 1, "", ""), gst(0, 2.0), heading2()])
    [fix] = mapped["fix"]
    assert (fix.status.status, fix.latitude, math.isnan(fix.altitude)) == (0, 28, True)
    assert list(fix.position_covariance[::4]) == [4, 4, 1e6]
    assert (mapped["odom"], mapped.status.topics["odom"].silence) == ([], Reason.NO_HEIGHT)


def test_a_speed_without_a_track_keeps_its_speed(play):
    mapped = play([each for n in range(3) for each in (rmc(n, "0.150", ""), gga(n))])
    assert [each.speed for each in mapped["gps"]] == pytest.approx([0.0772] * 3, abs=1e-4)
    assert np.isnan([(each.track, each.climb) for each in mapped["gps"]]).all()
    moving = play([rmc(0, "5.0", "")])
    assert moving["gnss/velocity"] == []
    assert moving.status.topics["gnss/velocity"] == ("RMC", Reason.NO_TRACK)


@pytest.mark.parametrize("heading", [heading2, lambda _: "GPHDT,30.0,T"], ids=["HEADING2", "HDT"])
def test_gga_and_a_heading_give_a_pose_for_each_epoch(play, heading):
    odometry = play([each for n in range(15) for each in (gga(n / 5), heading(n / 5))])["odom"]
    assert times(odometry) == steps(15, 5)
    assert [yaw_degrees(each.pose.pose.orientation) for each in odometry] == pytest.approx(
        [60] * 15
    )


def test_ksxt_alone_gives_everything(play):
    mapped = play([KSXT.format(clock(n / 5)) for n in range(15)])
    for topic in ("fix", "heading", "gnss/velocity", "odom"):
        assert times(mapped[topic]) == steps(15, 5), topic
    assert {(each.altitude, each.status.status) for each in mapped["fix"]} == {(63, 2)}
    for odom in mapped["odom"]:
        assert xyz(odom.twist.twist.linear) == pytest.approx([1, 0, 0], abs=0.03)
    assert mapped.status.topics["odom"] == ("KSXT", None)


def test_rmc_alone_gives_a_fix(play):
    fixes = play([rmc(n) for n in range(3)])["fix"]
    assert [(elapsed(each), each.latitude, each.status.status) for each in fixes] == [
        (n, 28, 2) for n in range(3)
    ]


def test_a_cold_imu_gives_no_sample(play):
    records = []
    for n in range(200):
        cold = {"header": header(n / 100, week=1356), "accel_z": 0} if n < 100 else {}
        records += [inspvax(n / 100)] * (n % 10 == 0) + [rawimu(n / 100, **cold)]
    mapped = play(records)
    assert times(mapped["imu/data_raw"]) == steps(200, 100)[100:]
    assert times(mapped["odom"]) == steps(20, 10)


def test_a_log_message_names_the_point_measured(play):
    inertial = p.PositionType.INS_RTKFIXED
    velocity = p.BestVel(header(1), p.SolutionStatus.SOL_COMPUTED, inertial)
    mapped = play([bestpos(0), bestpos(1, position_type=inertial), velocity, rawimu(1), inspvax(1)])
    frames = {
        log: [each.header.frame_id.removeprefix("bynav_") for each in mapped[f"logs/{log}"]]
        for log in ("bestpos", "bestvel", "rawimusx", "inspvax")
    }
    assert list(frames.values()) == [["ant1", "ins"], ["ins"], ["imu"], ["ins"]]


def test_each_line_of_a_real_m21s_states(captures):
    file = captures / "bynav_m21_states.asc"
    mapped, records = Mapped(file=file), p.Decoder().feed(file.read_bytes())

    def published(topic, kind):
        """Each record of a kind that has a time, with the message of that time."""
        by_time = {round(elapsed(each), 3): each for each in mapped[topic]}
        for record in records:
            if type(record) is kind and record.header.time_status is not p.TimeStatus.UNKNOWN:
                seconds = (record.header.week - WEEK) * 604800 + record.header.seconds - START
                yield record, by_time.get(round(seconds, 3))

    usable = {"INS_ALIGNMENT_COMPLETE", "INS_SOLUTION_GOOD", "INS_SOLUTION_FREE"}
    poses = list(published("odom", p.InsPvaX))
    assert len(poses) == sum(type(each) is p.InsPvaX for each in records) - 1
    for record, odom in poses:
        assert (odom is not None) == (record.ins_status.name in usable), record
        if odom:
            assert odom.pose.covariance[7] == pytest.approx(record.latitude_stddev**2)
    for topic, kind in (("fix", p.BestPos), ("gnss/fix", p.BestGnssPos)):
        for record, fix in published(topic, kind):
            assert (fix.status.status >= 0) == bool(record.latitude), record
            if record.latitude:
                frame = "bynav_ins" if record.position_type.name[:4] == "INS_" else "bynav_ant1"
                assert (fix.latitude, fix.header.frame_id) == (record.latitude, frame)
    assert (mapped["fix"][0].status.status, mapped["heading"]) == (-1, [])
    past = mapped.status.past
    assert (past.cold_starts, past.reboots, past.outages) == (2, 1, 1)
    assert past.longest_outage[1:] == pytest.approx((66, 4.7), abs=0.1)


def test_fix_keeps_bestposs_rate_beside_an_inspvax_that_is_off_its_epochs(play):
    fast = [(n * 8, inspvax(n * 0.008, latitude=29.0)) for n in range(250)]
    slow = [(n * 100, bestpos(n / 10)) for n in range(20) if n != 11]
    fixes = play([record for _, record in sorted(fast + slow, key=lambda each: each[0])])["fix"]
    assert [each.latitude for each in fixes] == [28.0] * 11 + [29.0] + [28.0] * 8


@pytest.mark.parametrize("error", [604800, 3, -604800])
def test_a_slip_that_hits_every_log_for_an_epoch_or_two_costs_only_those(play, error):
    records = []
    for n in range(40):
        seconds = n / 10 + (error if n in (20, 21) else 0)
        records += [bestpos(seconds), inspvax(seconds + 0.004)]
    assert times(play(records)["fix"]) == [
        t for n, t in enumerate(steps(40, 10)) if n not in (20, 21)
    ]


def test_a_first_time_far_from_this_computers_waits_for_a_second():
    mapped = Mapped().feed(bestpos(604800), flush=False)
    mapped.pipeline.on_pause()
    assert times(mapped.feed(bestpos(1), bestpos(2))["fix"]) == [1, 2]


def test_a_fast_hdt_is_spread_over_the_period_of_a_slow_gga(tmp_path):
    records = [each for n in range(8) for each in (gga(n), *["GPHDT,30.0,T"] * 10)]
    assert times(Mapped.recorded(tmp_path, records)["heading"])[-40:] == steps(80, 10)[-40:]


def test_a_heading_a_second_behind_its_position_still_gives_a_pose(play):
    records = [bestpos(n / 10) for n in range(10)]
    records += [each for n in range(10, 40) for each in (bestpos(n / 10), heading2(n / 10 - 1))]
    assert times(play(records)["odom"]) == steps(30, 10)


def test_a_position_and_a_heading_that_never_share_an_epoch_say_so(play):
    mapped = play([each for n in range(5) for each in (bestpos(n), heading2(n + 0.5))])
    assert (mapped["odom"], mapped.status.topics["odom"].silence) == ([], Reason.NOT_JOINED)


def test_a_slow_log_is_not_held_up_while_a_fast_one_keeps_the_link_busy():
    mapped = Mapped().feed(rawimu(0), gga(0), *(rawimu(n / 100) for n in range(1, 90)), flush=False)
    assert times(mapped["fix"]) == [0]


def test_a_very_slow_gga_keeps_its_date(tmp_path):
    sentences = [
        p.Gga("GP", (36358 + 60 * n) % 86400, 28.0, 112.0, p.FixQuality(1)) for n in range(1500)
    ]
    assert times(Mapped.recorded(tmp_path, sentences)["fix"]) == steps(1500, 1 / 60)


def test_inspvas_borrows_for_as_long_as_a_slow_inspvax_takes(play):
    records = [each for n in range(80) for each in (inspvax(n / 10), inspvas(n / 10))[n % 20 > 0 :]]
    assert {each.pose.covariance[0] for each in play(records)["odom"][20:]} == {0.0625}


def test_an_outage_shows_beside_inspvas_and_ends_without_it(play):
    records = []
    for n in range(150):
        records += [inspvas(n / 10)] * (n < 50) + [gga(n / 10, 0 if 20 <= n < 50 else 4)]
    past = play(records).status.past
    assert (past.outages, past.outage, past.longest_outage.duration) == (
        1,
        None,
        pytest.approx(3, abs=0.3),
    )


def test_sentences_that_lose_their_time_show_a_reboot(tmp_path):
    records = [gga(0), gga(1), gga(2), *["GPGGA,,,,,,0,,,,,,,,"] * 3, gga(40), gga(41)]
    past = Mapped.recorded(tmp_path, records).status.past
    assert (past.reboots, past.outages, past.cold_is_timed) == (1, 0, False)
