"""The states of a real M21: its start-up, an outage, and the recovery."""

import math
from collections import defaultdict
from itertools import groupby, pairwise

import numpy as np
import pytest
from pyproj import Transformer

from bynav_driver import protocol as p
from bynav_driver.sim import SimOptions, SimReceiver, recording

START = 2438 * 604800 + 272200
TO_ECEF = Transformer.from_crs("EPSG:4979", "EPSG:4978")
REAL_ORDER = "INSPVAXA BESTPOSA GPGGA GPGSV GPGSA GPGST BESTGNSSPOSA HEADINGA TRACKSTATA"
OTHERS = "INSPVAXB INSPVAB INSSTDEVA BESTGNSSVELA PSRVELA GPRMC GPVTG GPHDT"
# Each phase of the start-up lasts a second. GNSS is away from 20 s to 80 s.
JOURNEY = {"startup": 10, "outage_start": 20, "outage": 60}
M21_IN_USE = {"model": "M21", "obs_freq": 10, "factory_logs": False}


def make(logs, period=0.2, **options):
    receiver = SimReceiver(SimOptions(**{**M21_IN_USE, "start_time": START, **options}))
    receiver.obey(*(f"LOG {name} ONTIME {period}" for name in logs.split()))
    return receiver


def advance(receiver, seconds):
    decoder = p.Decoder()
    records = decoder.feed(receiver.advance(seconds))
    assert (decoder.stats.malformed, decoder.stats.unknown) == (0, 0)
    return records


@pytest.fixture(scope="module")
def journey():
    """The receiver, and by time, each epoch's first record of each type."""
    receiver = make(f"{REAL_ORDER} {OTHERS}", **JOURNEY)
    epochs = defaultdict(dict)
    for step in range(1, 476):
        for record in advance(receiver, 0.2):
            epochs[step / 5].setdefault(type(record), record)
    return receiver, dict(epochs)


def between(journey, start, end):
    epochs = [epoch for time, epoch in journey[1].items() if start <= time < end]
    assert epochs
    return epochs


def words(record):
    return f"{record[1].name},{record[2].name}"


def error_of(receiver, time, record, frame="ins"):
    """East, north and up."""
    truth = receiver.truth(time, frame)
    ecef = TO_ECEF.transform(record.latitude, record.longitude, record.height + record.undulation)
    return truth.enu_from_body @ truth.ecef_from_body.T @ (ecef - truth.ecef)


def ins_errors(journey, time):
    """Of the position, the velocity and the azimuth."""
    receiver, epochs = journey
    ins, truth = epochs[time][p.InsPvaX], receiver.truth(time)
    velocity = [ins.east_velocity, ins.north_velocity, ins.up_velocity] - truth.velocity_enu
    return error_of(receiver, time, ins), velocity, (ins.azimuth - truth.azimuth + 180) % 360 - 180


def stddevs(record):
    return record.longitude_stddev, record.latitude_stddev, record.height_stddev


NO_FIX = "INSUFFICIENT_OBS,NONE"
NO_FIXES = f"{NO_FIX} VARIANCE,NONE"
SINGLE, FLOAT, FIXED = (f"SOL_COMPUTED,{each}" for each in ("SINGLE", "NARROW_FLOAT", "NARROW_INT"))
BY_INS, BY_INS_FLOAT = "SOL_COMPUTED,INS_PSRSP", "SOL_COMPUTED,INS_RTKFLOAT"
COASTING = "INSUFFICIENT_OBS,INS_PSRSP VARIANCE,INS_PSRSP"
GOOD, COMPLETE, FREE = "INS_SOLUTION_GOOD", "INS_ALIGNMENT_COMPLETE", "INS_SOLUTION_FREE"
FINE, FREEWHEELING = "FINESTEERING", "FREEWHEELING"


@pytest.mark.parametrize(
    ("start", "end", "time", "ins", "best", "gnss", "qualities"),
    [
        (0, 1, "UNKNOWN", "INS_INACTIVE,NONE", NO_FIX, NO_FIX, {None}),
        (1, 2, "COARSE", "INS_INACTIVE,NONE", NO_FIX, NO_FIX, {0}),
        (2, 3, "COARSE", "INS_INACTIVE,NONE", SINGLE, SINGLE, {1}),
        (3, 4, FINE, "WAITING_INITIALPOS,NONE", SINGLE, SINGLE, {1}),
        (4, 5, FINE, "WAITING_AZIMUTH,NONE", FIXED, FIXED, {4}),
        (5, 6, FINE, "INS_ALIGNING,INS_RTKFIXED", FIXED, FIXED, {4}),
        (6, 7, FINE, "INS_ALIGNING,NONE", FIXED, FIXED, {4}),
        (7, 8, FINE, "WAITING_AZIMUTH,NONE", FIXED, FIXED, {4}),
        (8, 9, FINE, "INS_ALIGNING,INS_RTKFIXED", FIXED, FIXED, {4}),
        (9, 10, FINE, f"{COMPLETE},INS_RTKFIXED", FIXED, FIXED, {4}),
        (10, 17, FINE, f"{GOOD},INS_RTKFIXED", FIXED, FIXED, {4}),
        (
            *(17, 19, FINE, f"{GOOD},INS_RTKFLOAT {GOOD},INS_PSRDIFF"),
            *(f"{BY_INS_FLOAT} SOL_COMPUTED,INS_PSRDIFF", f"{FLOAT} SOL_COMPUTED,PSRDIFF", {5, 2}),
        ),
        (19, 20, FINE, f"{GOOD},INS_PSRSP", BY_INS, SINGLE, {1}),
        (20, 20.2, FREEWHEELING, f"{GOOD},INS_PSRSP", BY_INS, NO_FIX, {0}),
        (20.2, 22.4, FREEWHEELING, f"{GOOD},PROPAGATED", BY_INS, NO_FIX, {0}),
        (
            *(22.4, 26, FREEWHEELING, f"{COMPLETE},PROPAGATED"),
            *(f"{BY_INS} INSUFFICIENT_OBS,INS_PSRSP", NO_FIX, {0}),
        ),
        (26, 40, FREEWHEELING, f"{COMPLETE},NONE", COASTING, NO_FIXES, {0}),
        (40, 80, FREEWHEELING, f"{FREE},NONE", COASTING, NO_FIXES, {0}),
        (80, 80.2, FREEWHEELING, f"{FREE},NONE", BY_INS, SINGLE, {1}),
        (80.2, 83, FINE, f"{FREE},INS_PSRSP", BY_INS, SINGLE, {1}),
        (83.2, 86, FINE, f"{FREE},INS_RTKFLOAT", BY_INS_FLOAT, FLOAT, {5}),
        (86, 89, FINE, f"{COMPLETE},INS_RTKFLOAT", BY_INS_FLOAT, FLOAT, {5}),
        (89, 89.2, FINE, f"{COMPLETE},INS_RTKFLOAT", FIXED, FIXED, {4}),
        (89.2, 92, FINE, f"{COMPLETE},INS_RTKFIXED", FIXED, FIXED, {4}),
        (92, 95, FINE, f"{GOOD},INS_RTKFIXED", FIXED, FIXED, {4}),
    ],
)
def test_what_each_phase_says(journey, start, end, time, ins, best, gnss, qualities):
    epochs = between(journey, start, end)
    for kind, expected in ((p.InsPvaX, ins), (p.BestPos, best), (p.BestGnssPos, gnss)):
        assert {words(each[kind]) for each in epochs} == set(expected.split())
        assert {each[kind].header.time_status.name for each in epochs} == {time}
    assert {each[p.Gga].quality for each in epochs} == qualities


def test_the_real_captures_states_all_occur(journey, captures):
    def states(records):
        return {
            (type(each).__name__, each.header.time_status.name, words(each))
            for each in records
            if isinstance(each, (p.InsPvaX, p.Position, p.Heading, p.TrackStat))
        }

    real = states(p.Decoder().feed((captures / "bynav_m21_states.asc").read_bytes()))
    assert len(real) > 30
    assert real - states(each for epoch in journey[1].values() for each in epoch.values()) == set()


def test_the_ins_is_all_zero_exactly_until_it_has_values(journey):
    for time, epoch in journey[1].items():
        ins, has_values = epoch[p.InsPvaX], 5 <= time < 6 or time >= 8
        assert all(ins[3:7]) if has_values else not any(ins[3:-1]), time
        assert epoch[p.InsPva].latitude == pytest.approx(ins.latitude, abs=1e-10)
        assert epoch[p.InsStdev][1:10] == pytest.approx(ins[13:22], abs=1e-4)


def test_an_unknown_time_is_in_week_1356(journey):
    cold, coarse = journey[1][0.2], journey[1][1]
    assert (cold[p.BestPos].header.week, cold[p.BestPos].header.seconds) == (1356, 14.2)
    assert cold[p.Gga] == p.Gga("GN")
    assert (cold[p.Gsv].satellites_in_view, cold[p.TrackStat].channels) == (0, ())
    assert coarse[p.BestPos].header.week == 2438
    assert coarse[p.Gga].utc_time is not None
    assert coarse[p.BestPos].satellites_tracked > coarse[p.BestPos].satellites_used == 0


def test_the_imu_starts_with_zeros_in_week_1356():
    receiver = make("", startup=10)
    receiver.obey("RAWIMUOUT ON", "LOG RAWIMUSXB ONNEW")
    kinds = [(each.week, any(each[-6:])) for each in advance(receiver, 3)]
    assert kinds == [(1356, False)] * 199 + [(2438, True)] * 101


def test_the_time_since_an_update_is_the_second_of_the_week_until_alignment_is_tried(journey):
    ages = {time: epoch[p.InsPvaX].time_since_update for time, epoch in journey[1].items()}
    assert (ages[2.8], ages[3.2], ages[4.4]) == (0, 272204, 272205)
    assert {age for time, age in ages.items() if time >= 5} == {0, 1}
    (binary,) = advance(make("INSPVAXB", 1, waiting_azimuth=5), 1)
    assert binary.time_since_update == 272202 % 65536


def test_bestpos_is_the_ins_solution_unless_rtk_is_fixed(journey):
    for time, epoch in journey[1].items():
        best, followed = epoch[p.BestPos], epoch[p.InsPvaX if 17 <= time < 89 else p.BestGnssPos]
        assert (best[3:7], stddevs(best)) == (followed[3:7], stddevs(followed)), time


def test_gga_and_gst_follow_the_gnss_solution(journey):
    for time, epoch in journey[1].items():
        gnss, gga = epoch[p.BestGnssPos], epoch[p.Gga]
        assert (gga.latitude or 0, gga.longitude or 0) == pytest.approx(gnss[3:5], abs=1e-8)
        assert stddevs(epoch[p.Gst]) == pytest.approx(stddevs(gnss), abs=0.006)
        if gga.quality:
            assert all(
                abs(error_of(journey[0], time, gnss, "ant1")) < 1.5 * np.array(stddevs(gnss))
            )
    assert journey[1][2][p.Gst].latitude_stddev == pytest.approx(8, abs=0.5)
    assert journey[1][80][p.Gst].latitude_stddev > 14


def test_gnss_gives_nothing_in_the_outage(journey):
    for epoch in between(journey, 20, 80):
        assert not any(epoch[p.BestGnssPos][3:7] + epoch[p.Gst][2:])
        assert (epoch[p.Gga].latitude, epoch[p.Gga].height, epoch[p.Hdt].heading) == (None,) * 3
        assert (epoch[p.Rmc].valid, epoch[p.Gsa].satellites) == (False, ())
        assert epoch[p.BestPos].satellites_tracked > epoch[p.BestPos].satellites_used == 0
        assert words(epoch[p.Heading]) == "SOL_COMPUTED,NONE"
        for kind in (p.BestGnssVel, p.PsrVel):
            assert words(epoch[kind]) in NO_FIXES.split()
            assert epoch[kind].horizontal_speed == 0


def test_the_ins_errors_stay_near_the_stated_deviations(journey):
    for time, epoch in journey[1].items():
        if (ins := epoch[p.InsPvaX]).latitude:
            position, velocity, azimuth = ins_errors(journey, time)
            assert all(abs(position) < 2.2 * np.array(stddevs(ins))), time
            assert max(abs(velocity)) < 2 * ins.north_velocity_stddev, time
            assert abs(azimuth) < 2.2 * ins.azimuth_stddev, time
    assert 4 <= journey[1][5][p.InsPvaX].azimuth_stddev <= 8
    assert stddevs(journey[1][9][p.InsPvaX])[:2] == pytest.approx((1, 1), abs=0.01)


def test_the_drift_grows_as_the_velocitys_error_integrates(journey):
    stated = [each[p.InsPvaX].latitude_stddev for each in between(journey, 20, 80.2)]
    assert all(a <= b for a, b in pairwise(stated))
    assert (stated[0], stated[-1]) == pytest.approx((0.28, 4.6), abs=0.01)
    drift = ins_errors(journey, 80)[0]
    assert math.hypot(*drift[:2]) == pytest.approx(8.6, abs=0.1)
    integral = sum(ins_errors(journey, step / 5)[1] for step in range(100, 400)) / 5
    assert integral == pytest.approx(drift, abs=0.4)


def test_a_correction_is_spread_over_a_second_and_left_out_of_the_velocity(journey):
    errors = [ins_errors(journey, step / 5) for step in range(405, 416)]
    steps = np.diff([position[:2] for position, _, _ in errors], axis=0)
    assert np.linalg.norm(steps, axis=1) == pytest.approx([2.14] * 5 + [0.87] * 5, abs=0.1)
    assert steps[0] @ steps[-1] < 0
    assert max(np.linalg.norm(velocity) for _, velocity, _ in errors) < 0.35
    assert abs(errors[0][2]) > 0.55 > 0.2 > abs(errors[5][2])


def test_float_to_fixed_is_a_step(journey):
    before, after = (math.hypot(*ins_errors(journey, time)[0][:2]) for time in (88.8, 89))
    assert (before, after) == pytest.approx((1.4, 0), abs=0.07)


def test_the_truth_knows_nothing_of_the_states(journey):
    assert journey[0].truth(79).ecef == pytest.approx(make("").truth(79).ecef, abs=1e-9)


@pytest.mark.parametrize(
    ("options", "is_real"),
    [
        ({"real_states": True}, True),
        ({"log_order": "real"}, True),
        ({}, False),
        ({"real_states": True, "log_order": "request"}, False),
    ],
)
def test_the_order_in_an_epoch(options, is_real):
    receiver = make(" ".join(reversed(REAL_ORDER.split())), 1, **options)
    order = [kind for kind, _ in groupby(map(type, advance(receiver, 1)))]
    real = [p.BestPos, p.Gga, p.Gsv, p.Gsa, p.Gst, p.BestGnssPos, p.Heading, p.TrackStat]
    assert order == [p.InsPvaX, *(real if is_real else reversed(real))]


def changes(records):
    """Each run of one time status and INS state, with its length."""
    runs = groupby(f"{each.header.time_status.name} {words(each)}" for each in records)
    return [(state, len(list(run))) for state, run in runs]


def test_a_reboot_goes_through_the_start_up_again():
    receiver = make("INSPVAXA", 0.1, startup=3)
    receiver.obey("SAVECONFIG")
    first = changes(advance(receiver, 4))
    receiver.reboot(1)
    assert changes(advance(receiver, 5)) == first
    assert (first[0][0], len(first)) == ("UNKNOWN INS_INACTIVE,NONE", 10)


def test_a_phase_can_be_lengthened_or_left_out():
    text = "startup=10 waiting_azimuth=4 failed_alignment=0 waiting_again=0 alignment=2"
    receiver = SimReceiver(SimOptions.from_text(text.split(), start_time=START))
    receiver.obey("LOG INSPVAXB ONTIME 1")
    assert changes(advance(receiver, 10))[2:] == [
        ("FINESTEERING WAITING_AZIMUTH,NONE", 4),
        ("FINESTEERING INS_ALIGNING,NONE", 2),
        ("FINESTEERING INS_ALIGNING,INS_RTKFIXED", 1),
    ]


def test_an_ins_that_has_not_aligned_waits_for_the_outage_to_end():
    receiver = make("INSPVAXB", 1, good_alignment=4, outage_start=2, outage=5)
    assert changes(advance(receiver, 10)) == [
        ("FINESTEERING INS_ALIGNING,INS_RTKFIXED", 1),
        ("FREEWHEELING INS_ALIGNING,NONE", 5),
        ("FINESTEERING INS_ALIGNING,INS_RTKFIXED", 2),
        (f"FINESTEERING {GOOD},INS_RTKFIXED", 2),
    ]


def test_a_reboot_in_an_outage_stays_cold_until_its_end():
    receiver = make("INSPVAXB", 1, outage_start=1, outage=5)
    receiver.obey("SAVECONFIG")
    receiver.advance(2)
    receiver.reboot(0)
    assert changes(advance(receiver, 5)) == [
        ("UNKNOWN INS_INACTIVE,NONE", 3),
        (f"FINESTEERING {GOOD},INS_RTKFIXED", 2),
    ]


def test_a_short_outage_with_no_recovery_time_ends_at_once():
    instant = dict.fromkeys(("degrading", "recovery_single", "recovery_float", "recovery_fixed"), 0)
    receiver = make("INSPVAXB", 1, outage_start=2, outage=2, noise=False, **instant)
    records = advance(receiver, 4)
    kinds = [each.position_type.name for each in records]
    assert kinds == ["INS_RTKFIXED", "INS_PSRSP", "PROPAGATED", "INS_RTKFIXED"]
    assert error_of(receiver, 4, records[-1]) == pytest.approx([0, 0, 0], abs=1e-5)


def test_without_corrections_no_phase_has_rtk():
    records = advance(make("INSPVAXB BESTPOSB", 1, needs_corrections=True, **JOURNEY), 95)
    kinds = {each.position_type.name for each in records}
    assert kinds == {"NONE", "SINGLE", "INS_PSRSP", "PROPAGATED"}


def test_a_receiver_with_no_ins_has_no_position_in_the_outage():
    records = advance(make("BESTPOSB", 1, model="C1", outage_start=1, outage=10), 10)
    assert {(each.position_type.name, each.latitude) for each in records} == {("NONE", 0)}


def test_a_recording_keeps_the_imu_through_an_outage():
    data = b"".join(recording(make("", outage_start=1, outage=5), 3))
    assert sum(isinstance(each, p.RawImuSX) for each in p.Decoder().feed(data)) == 300


def test_a_missing_log_is_refused_in_every_form():
    receiver = make("", missing_logs=("inspvax",))
    for name in ("INSPVAXA", "INSPVAXB"):
        assert receiver.write(f"LOG {name} ONNEW\r\n".encode()).startswith(b"<ERROR:Requested log")
    receiver.write(b"LOG INSPVAB ONTIME 1\r\nLOG INSSTDEVB ONTIME 1\r\n")
    assert list(map(type, advance(receiver, 1))) == [p.InsPva, p.InsStdev]
