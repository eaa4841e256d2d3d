"""Single records, as the values that they give."""

from math import isnan, nan, radians

import pytest
from support.mapping import bestpos, header, heading2, inspvas, inspvax, rawimu

from bynav_driver import protocol as p
from bynav_driver.nav.sources import validity
from bynav_driver.nav.sources.converters import heading, imu, ins, position, velocity
from bynav_driver.nav.sources.recent import Recent, constellations_of
from bynav_driver.nav.values import BEIDOU, GALILEO, GLONASS, GPS, UNMEASURED, Quality, Reason
from bynav_driver.protocol.units import SECOND
from bynav_driver.settings import load_settings

NOW = 1000 * SECOND
GGA = p.Gga("GP", 10.0, 28.0, 112.0, p.FixQuality(1), 9, 1.5, 80.0, -17.0)
GST = p.Gst("GP", 10.0, latitude_stddev=0.5, longitude_stddev=0.25, height_stddev=2.0)


def recent(*records, age=0, parameters=None):
    made = Recent(load_settings(parameters or {}))
    made.records.update({type(each): (NOW - age, each) for each in records})
    return made


@pytest.mark.parametrize(("stated", "length"), [(-1.0, 0.0), (0.05, 0.05), (0.5, 0.5)])
def test_the_length_of_a_baseline(stated, length):
    assert heading.from_heading(heading2(baseline_length=stated), NOW, recent()).length == length


@pytest.mark.parametrize(
    "fields", [{"baseline_length": 0.0}, {"baseline_length": 0.04}, {"heading_stddev": 0.0}]
)
def test_no_heading_without_a_baseline_or_a_deviation(fields):
    assert heading.from_heading(heading2(**fields), NOW, recent()) is Reason.NO_HEADING


def test_only_an_integer_heading_is_fixed():
    floating = heading2(position_type=p.PositionType.NARROW_FLOAT)
    assert heading.from_heading(heading2(), NOW, recent()).is_fixed
    assert not heading.from_heading(floating, NOW, recent()).is_fixed


def test_the_offsets_are_taken_out_of_the_angles_that_a_sentence_has():
    known = recent(
        parameters={"heading.offset": 90, "heading.pitch_offset": 2, "heading.stddev": 3}
    )
    ksxt = p.Ksxt(heading=100.0, pitch=5.0, heading_quality=p.AvrQuality(3))
    spread = radians(3) ** 2
    assert heading.from_sentence(ksxt, NOW, known)[:4] == pytest.approx((10, 3, spread, 4 * spread))
    level = heading.from_sentence(p.Hdt(heading=100.0), NOW, known)
    assert level[:4] == pytest.approx((10, 0, spread, UNMEASURED))


def test_huge_values_are_impossible():
    assert heading.from_heading(heading2(pitch=1e4), NOW, recent()) is Reason.IMPOSSIBLE
    for field in ("speed_kmh", "track", "up_velocity_kmh"):
        record = p.Ksxt(quality=1, speed_kmh=1.0)._replace(**{field: 1e6})
        assert velocity.from_ksxt(record, NOW, recent()) is Reason.IMPOSSIBLE


def test_the_velocities_of_sentences_are_in_metres_a_second():
    ksxt = p.Ksxt(quality=1, speed_kmh=36.0, track=-90.0, up_velocity_kmh=-7.2)
    assert velocity.from_ksxt(ksxt, NOW, recent()) == pytest.approx((10, 270, -2))
    vtg = p.Vtg(track=30.0, speed_knots=3600.0, mode="A")
    assert velocity.from_course(vtg, NOW, recent()) == pytest.approx((1852, 30, nan), nan_ok=True)


@pytest.mark.parametrize(
    ("convert", "record"),
    [
        (velocity.from_ksxt, p.Ksxt(quality=0, speed_kmh=1.0)),
        (velocity.from_ksxt, p.Ksxt(quality=1)),
        (velocity.from_course, p.Vtg(speed_knots=1.0, mode="N")),
        (velocity.from_course, p.Vtg(mode="A")),
        (velocity.from_course, p.Rmc(valid=False, speed_knots=1.0, mode="A")),
    ],
)
def test_sentences_without_a_velocity(convert, record):
    assert convert(record, NOW, recent()) is Reason.NO_VELOCITY


@pytest.mark.parametrize(
    ("field", "axis", "sign"),
    [(-6, 5, 1), (-5, 3, -1), (-4, 4, -1), (-3, 2, 1), (-2, 0, -1), (-1, 1, -1)],
)
def test_each_count_of_the_imu_alone_is_a_sample_on_its_own_axis(field, axis, sign):
    known = recent(parameters={"imu.rate": 100, "imu.gyro_scale": 1e-4, "imu.accel_scale": 1e-5})
    record = rawimu(accel_z=0)._replace(**{p.RawImuSX._fields[field]: 1000})
    sample = imu.from_rawimu(record, NOW, known)
    expected = [0.0] * 6
    expected[axis] = sign * (radians(10) if axis < 3 else 1.0)
    assert [*sample.rate, *sample.force] == pytest.approx(expected)


def test_the_variance_of_gga_comes_from_hdop_or_else_from_gst():
    alone = position.from_gga(GGA, NOW, recent())
    assert (alone.place, alone.variance, alone.approximate) == ((28, 112, 63), (9, 9, 36), True)
    paired = position.from_gga(GGA, NOW, recent(GST))
    assert (paired.variance, paired.approximate) == ((0.0625, 0.25, 4), False)
    level = position.from_gga(GGA, NOW, recent(GST._replace(height_stddev=None)))
    assert level.variance == (0.0625, 0.25, 36)
    for field in ("latitude_stddev", "longitude_stddev"):
        assert position.from_gga(GGA, NOW, recent(GST._replace(**{field: None}))) == alone


def test_gga_without_an_undulation_borrows_one_or_says_that_it_lacks_it():
    gga = GGA._replace(undulation=None)
    assert position.from_gga(gga, NOW, recent(bestpos())).place[2] == 63
    fix = position.from_gga(gga, NOW, recent(GST))
    assert (fix.place[2], fix.variance[2]) == (80, 10004)
    assert fix.approximate
    assert fix.lacks_geoid


def test_gga_without_a_height_has_a_fix_but_without_a_coordinate_has_none():
    fix = position.from_gga(GGA._replace(height=None), NOW, recent())
    assert isnan(fix.place[2])
    assert fix.variance == (9, 9, UNMEASURED)
    for field in ("latitude", "longitude", "quality"):
        assert position.from_gga(GGA._replace(**{field: None}), NOW, recent()) is Reason.NO_FIX
    assert position.from_gga(GGA._replace(height=2e7), NOW, recent()) is Reason.NO_FIX


def test_inspva_borrows_the_newest_deviations_and_the_quality():
    stdev = p.InsStdev(header(), *[3.0] * 9)
    for age, variance in ((0, (9, 9, 9)), (SECOND, (0.0625, 0.25, 4))):
        known = recent(inspvax(), age=SECOND // 2)
        known.records[p.InsStdev] = NOW - age, stdev
        motion = ins.from_inspva(inspvas(), NOW, known)
        assert (motion.position_variance, motion.quality) == (variance, Quality.RTK_FIXED)
        assert not motion.lacks_geoid


def test_inspva_without_an_undulation_says_that_it_lacks_one():
    motion = ins.from_inspva(inspvas(), NOW, recent(p.InsStdev(header(), *[3.0] * 9)))
    assert (motion.place[2], motion.position_variance) == (80, (9, 9, 10009))
    assert motion.lacks_geoid
    assert not ins.from_inspvax(inspvax(), NOW, recent()).lacks_geoid


def test_a_record_is_lent_for_a_second_and_a_half():
    assert recent(GST, age=SECOND * 3 // 2).record(p.Gst, NOW) == GST
    assert recent(GST, age=SECOND * 3 // 2 + 1).record(p.Gst, NOW) is None


def test_ten_votes_at_most_decide_whether_inspva_is_above_sea_level():
    known = recent(inspvax())
    assert [known.inspva_undulation(NOW, 80.0) for _ in range(30)] == [-17] * 30
    assert [known.inspva_undulation(NOW, 63.0) for _ in range(30)] == [-17] * 10 + [0] * 20
    assert [known.inspva_undulation(NOW, 80.0) for _ in range(11)] == [0] * 9 + [-17] * 2


@pytest.mark.parametrize(
    ("record", "age", "votes"),
    [
        (inspvax(undulation=-5.0), 0, True),
        (bestpos(undulation=-5.0, position_type=p.PositionType.INS_RTKFIXED), 0, True),
        (bestpos(undulation=-5.0), 0, False),  # a mast could account for it
        (bestpos(undulation=-7.0), 0, True),
        (GGA, SECOND, True),
        (GGA, 2 * SECOND, False),
    ],
)
def test_which_heights_show_that_inspva_is_ellipsoidal(record, age, votes):
    added = recent(record, age=age).inspva_undulation(NOW, 80.0 + record.undulation)
    assert added == (0 if votes else record.undulation)


@pytest.mark.parametrize(
    ("record", "undulation"),
    [
        (GGA._replace(undulation=0.5), 0.5),
        (GGA._replace(undulation=0.0), None),
        (GGA._replace(undulation=None), None),
        (GGA._replace(undulation=5e3), None),
        (GGA._replace(height=None), None),
        (GGA._replace(quality=p.FixQuality(0)), None),
        (inspvax(ins_status=p.InsStatus.INS_ALIGNING), None),
        (inspvax(latitude=0.0, longitude=0.0), None),
    ],
)
def test_only_a_valid_position_lends_its_undulation(record, undulation):
    assert recent(record).undulation(NOW) == undulation


@pytest.mark.parametrize(
    ("low", "high", "used"),
    [(0, 0, GPS), (0x10, 0, GLONASS), (0, 0x10, BEIDOU), (0, 1, GALILEO), (1, 1, GPS | GALILEO)],
)
def test_the_constellations_of_a_position(low, high, used):
    assert constellations_of(bestpos(gps_glonass_signals=low, galileo_beidou_signals=high)) == used


def test_the_limits_of_a_place_on_earth():
    good = [(0, 180, 0), (0, -180, 0), (89.9, 0, -400), (-89.9, 0, 9e6)]
    bad = [(0, 0, 5), (90.5, 1, 0), (-90.5, 1, 0), (1, 180.5, 0), (1, -180.5, 0), (1, 1, -2e5)]
    assert [place for place in good + bad if validity.is_on_earth(*place)] == good


def test_what_counts_as_coasting():
    lost = {"solution_status": p.SolutionStatus.INSUFFICIENT_OBS}
    coasting = [
        inspvax(position_type=p.PositionType.NONE),
        inspvax(header=header(time_status=p.TimeStatus.FREEWHEELING)),
        inspvas(ins_status=p.InsStatus.INS_SOLUTION_FREE),
        bestpos(position_type=p.PositionType.INS_PSRSP, **lost),
    ]
    aided = [inspvax(), inspvas(), bestpos(position_type=p.PositionType.INS_PSRSP)]
    assert [each for each in coasting + aided if validity.is_coasting(each)] == coasting


@pytest.mark.parametrize(
    "fields", [{"ins_status": p.InsStatus.INS_ALIGNING}, {"latitude": 0.0, "longitude": 0.0}]
)
def test_an_invalid_inspvax_lends_nothing(fields):
    motion = ins.from_inspva(inspvas(), NOW, recent(inspvax(**fields)))
    assert (motion.quality, motion.velocity_variance) == (Quality.SINGLE, (UNMEASURED,) * 3)


def test_only_an_ins_without_gnss_gives_a_coasting_fix():
    aided = bestpos(position_type=p.PositionType.INS_PSRSP)
    lost = aided._replace(solution_status=p.SolutionStatus.INSUFFICIENT_OBS)
    plain = bestpos(header=header(time_status=p.TimeStatus.FREEWHEELING))
    fixes = [position.from_position(each, NOW, recent()) for each in (aided, lost, plain)]
    assert [fix.coasting for fix in fixes] == [False, True, False]
