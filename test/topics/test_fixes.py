"""Positions: values, frames, validity and which log feeds `fix`."""

import json
import math

import numpy as np
import pytest
from support.mapping import Mapped, bestpos, elapsed, header, inspvax

from bynav_driver import protocol as p

GGA = "GPGGA,1005{:05.2f},2800.0000,N,11200.0000,W,{},20,0.8,80.0,M,-17.0,M,,"
GST = "GPGST,1005{:05.2f},1,1,1,0,0.5,0.25,2.0"
RMC = "GPRMC,100557.00,A,2800.0,N,11200.0,W,10.0,90.0,270926,,,A"


def variances(fix):
    return list(fix.position_covariance[::4])


def test_heights_are_ellipsoidal_everywhere():
    mapped = Mapped({"odom.origin": "utm"}).feed(bestpos(), bestpos(0, p.BestGnssPos), inspvax())
    for topic in ("fix", "gnss/fix", "ins/fix", "gps"):
        assert [each.altitude for each in mapped[topic]] == [63.0]
    assert mapped["odom"][0].pose.pose.position.z == 63.0


def test_variances_are_squares_with_east_before_north():
    mapped = Mapped().feed(bestpos(), inspvax())
    for fix in (*mapped["fix"], *mapped["ins/fix"]):
        assert variances(fix) == [0.0625, 0.25, 4.0]
        assert fix.position_covariance_type == fix.COVARIANCE_TYPE_DIAGONAL_KNOWN


def test_no_variance_is_zero():
    record = bestpos(latitude_stddev=0.0, longitude_stddev=0.0, height_stddev=math.nan)
    assert all(0 < each < math.inf for each in variances(Mapped().feed(record)["fix"][0]))


def test_the_frame_id_names_the_point_measured():
    inertial = bestpos(1, position_type=p.PositionType.INS_RTKFIXED)
    mapped = Mapped().feed(bestpos(), inertial, bestpos(1, p.BestGnssPos), inspvax(1))
    assert [each.header.frame_id for each in mapped["fix"]] == ["bynav_ant1", "bynav_ins"]
    assert mapped["gnss/fix"][0].header.frame_id == "bynav_ant1"
    assert mapped["ins/fix"][0].header.frame_id == "bynav_ins"


@pytest.mark.parametrize(
    "record",
    [
        bestpos(solution_status=p.SolutionStatus.INSUFFICIENT_OBS),
        bestpos(position_type=p.PositionType.NONE),
        bestpos(latitude=0.0, longitude=0.0),
        bestpos(latitude=math.nan),
        inspvax(ins_status=p.InsStatus.INS_ALIGNING),
        inspvax(ins_status=p.InsStatus.INS_INACTIVE),
        inspvax(position_type=p.PositionType.NONE, latitude=0.0, longitude=0.0),
        inspvax(latitude=-90.0),
        inspvax(azimuth=math.inf),
        "GPGGA,,,,,,0,,,,,,,,",
    ],
)
def test_an_invalid_solution_is_no_fix_and_no_odometry(record):
    mapped = Mapped({"publish_tf": True, "stamp": "host"}).feed(record)
    [fix] = mapped["fix"]
    assert (fix.status.status, fix.status.service) == (fix.status.STATUS_NO_FIX, 1)
    assert np.isnan([fix.latitude, fix.longitude, fix.altitude]).all()
    assert mapped["gps"][0].status.status == -1
    assert mapped["odom"] == mapped["/tf"] == mapped["origin"] == []


@pytest.mark.parametrize("ins", ["INS_ALIGNMENT_COMPLETE", "INS_SOLUTION_FREE"])
@pytest.mark.parametrize("status", ["VARIANCE", "INSUFFICIENT_OBS"])
def test_a_coasting_ins_keeps_its_fix_and_its_odometry(ins, status):
    mapped = Mapped().feed(
        inspvax(ins_status=p.InsStatus[ins], position_type=p.PositionType.NONE),
        bestpos(solution_status=p.SolutionStatus[status], position_type=p.PositionType.INS_PSRSP),
    )
    for topic in ("fix", "ins/fix"):
        assert [(each.status.status, each.latitude) for each in mapped[topic]] == [(0, 28.0)]
    assert len(mapped["odom"]) == 1


def test_rtk_float_and_fixed_can_be_told_apart():
    kinds = [p.PositionType[name] for name in ("SINGLE", "PSRDIFF", "NARROW_FLOAT", "NARROW_INT")]
    mapped = Mapped().feed(*(bestpos(n, position_type=kind) for n, kind in enumerate(kinds)))
    assert [each.status.status for each in mapped["fix"]] == [0, 1, 2, 2]
    assert [each.status.status for each in mapped["gps"]] == [0, 18, 20, 19]
    logged = mapped["logs/bestpos"]
    assert logged[2].position_type == logged[2].POSITION_TYPE_NARROW_FLOAT == 34
    assert logged[3].position_type == logged[3].POSITION_TYPE_NARROW_INT == 50


def test_ins_status_is_not_read_with_the_gnss_table():
    # 3 is a good INS solution, and a singularity in GNSS; 0 is the reverse.
    mapped = Mapped().feed(inspvax(0, ins_status=3), inspvax(1, ins_status=0))
    assert [each.status.status for each in mapped["ins/fix"]] == [2, -1]


def test_the_service_follows_the_signals_in_use():
    record = bestpos(gps_glonass_signals=0x10, galileo_beidou_signals=0x10)
    status = Mapped().feed(record)["fix"][0].status
    assert status.service == status.SERVICE_GLONASS | status.SERVICE_COMPASS


def test_fix_does_not_wait_for_a_log_that_has_stopped():
    mapped = Mapped()
    records = []
    for step in range(30):
        records.append(inspvax(step / 10, latitude=29.0))
        if not 10 <= step < 20:
            records.append(bestpos(step / 10))
    sources = {round(elapsed(each) * 10): each.latitude for each in mapped.feed(*records)["fix"]}
    assert len(sources) == len(mapped["fix"])
    assert [sources[step] for step in (*range(10), *range(21, 30))] == [28.0] * 19
    assert [sources[step] for step in range(12, 20)] == [29.0] * 8


def test_gnss_gives_the_fix_while_the_ins_aligns():
    aligning = {"ins_status": p.InsStatus.INS_ALIGNING}
    records = [(inspvax(n / 5, **aligning), bestpos(n / 5, p.BestGnssPos)) for n in range(5)]
    mapped = Mapped().feed(*(record for pair in records for record in pair))
    assert [each.status.status for each in mapped["fix"]][-4:] == [2] * 4


def test_gga_takes_its_deviations_from_gst():
    mapped = Mapped().feed(RMC, GST.format(58), GGA.format(58, 4))
    _, fix = mapped["fix"]
    assert (fix.latitude, fix.longitude, fix.altitude) == (28.0, -112.0, 63.0)
    assert variances(fix) == [0.0625, 0.25, 4.0]
    assert fix.position_covariance_type == fix.COVARIANCE_TYPE_DIAGONAL_KNOWN
    assert elapsed(fix) == 0


def test_gga_without_gst_is_marked_approximated_and_depends_on_the_solution():
    single, fixed = Mapped().feed(GGA.format(1, 1), GGA.format(2, 4))["fix"]
    assert single.position_covariance_type == single.COVARIANCE_TYPE_APPROXIMATED
    assert variances(single)[0] > 1.0 > 0.01 > variances(fixed)[0]


def test_old_deviations_are_not_attached_to_a_new_position():
    sentences = [GGA.format(1, 4), GST.format(1), GGA.format(2, 4), GGA.format(5, 4)]
    sentences += [GST.format(5), GGA.format(6, 1)]
    _, recent, expired, other_kind = Mapped().feed(*sentences)["fix"]
    assert variances(recent) == [0.0625, 0.25, 4.0]
    assert recent.position_covariance_type == recent.COVARIANCE_TYPE_APPROXIMATED
    assert variances(expired)[2] != 4.0 != variances(other_kind)[2]


def test_gps_is_in_degrees_with_track_from_north_and_95_percent_bounds():
    moving = inspvax(east_velocity=-3.0, north_velocity=0.0, up_velocity=0.5, pitch=4.0)
    dop = p.PsrDop(header(), 2.0, 1.75, 0.75, 1.0, 0.5, 5.0)
    [gps] = Mapped().feed(dop, moving, bestpos(satellites_used=17))["gps"]
    assert (gps.track, gps.speed, gps.climb, gps.pitch) == (270.0, 3.0, 0.5, 4.0)
    assert (gps.hdop, gps.status.satellites_used, gps.time) == (0.75, 17, 1790503558)
    assert gps.err_vert == pytest.approx(1.96 * 2.0)
    assert gps.err_horz == pytest.approx(2 * math.hypot(0.5, 0.25))
    assert gps.vdop == -1  # as GPSFix marks an unknown DOP


def test_the_m20_gives_its_single_point_fix(captures):
    fix = Mapped(file=captures / "bynav_m20.bin")["fix"][0]
    text = (captures / "bynav_m20.bin").read_bytes().partition(b"#BESTPOSA")[2]
    latitude, longitude, height, undulation = map(float, text.split(b";")[1].split(b",")[2:6])
    assert (fix.latitude, fix.longitude) == pytest.approx((latitude, longitude), abs=1e-10)
    assert fix.altitude == pytest.approx(height + undulation, abs=1e-3)
    assert (fix.status.status, fix.header.frame_id, elapsed(fix)) == (0, "bynav_ant1", 0)


def test_the_m21_gives_no_pose_while_it_aligns(captures):
    mapped = Mapped(file=captures / "bynav_m21.asc")
    assert [each.status.status for each in mapped["fix"]] == [2] * 3 + [-1] * 9
    assert mapped["fix"][0].latitude == 29.91401076264
    assert mapped["fix"][0].altitude == pytest.approx(5.8503 + 11.0306)
    assert (len(mapped["odom"]), mapped["heading"]) == (3, [])


def test_an_ins_that_never_aligns_leaves_the_gnss_fix(captures):
    mapped = Mapped({"imu.rate": 100}, file=captures / "span_never_aligned.bin")
    assert (len(mapped["fix"]), mapped.status.dropped.repeated) == (260, 26)
    assert {(each.status.status, round(each.latitude, 2)) for each in mapped["fix"]} == {(0, 43.4)}
    assert {each.status.status for each in mapped["ins/fix"]} == {-1}
    assert mapped["odom"] == mapped["imu/data"] == []


def test_an_nmea_stream_agrees_with_gpsd(captures):
    lines = (captures / "expected/nmea_rtk.gpsd.json").read_text().splitlines()
    reports = [json.loads(line) for line in lines if '"TPV"' in line]
    expected = {
        np.datetime64(each["time"][:-1], "ns").item(): each for each in reports if "time" in each
    }
    mapped = Mapped(file=captures / "nmea_rtk.log")
    fixes = {
        each.header.stamp.sec * 10**9 + each.header.stamp.nanosec: each for each in mapped["fix"]
    }
    assert len(fixes.keys() & expected.keys()) > 100
    for stamp in fixes.keys() & expected.keys():
        fix, report = fixes[stamp], expected[stamp]
        assert (fix.latitude, fix.longitude) == pytest.approx(
            (report["lat"], report["lon"]), abs=1e-8
        )
        assert fix.altitude == pytest.approx(report["altHAE"], abs=1e-3)
    assert len(mapped["gnss/velocity"]) == len(fixes)


def test_gps_has_the_velocity_of_its_own_epoch_or_none():
    records = []
    for step in range(4):
        solution = p.SolutionStatus.SOL_COMPUTED, p.PositionType.DOPPLER_VELOCITY
        velocity = p.BestGnssVel(header(step), *solution, horizontal_speed=step)
        records += [bestpos(step), velocity] if step != 2 else [bestpos(step)]
    speeds = [each.speed for each in Mapped().feed(*records)["gps"]]
    assert speeds[1] == 1
    assert len(speeds) == 4
    assert math.isnan(speeds[2])


def test_a_slow_bestpos_keeps_the_fix():
    records = [
        each for n in range(100) for each in (bestpos(n / 10), inspvax(n / 10))[n % 20 > 0 :]
    ]
    assert list(map(elapsed, Mapped().feed(*records)["fix"])) == [0, 2, 4, 6, 8]
