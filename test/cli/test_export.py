"""`bynav export`, with its files read back by other people's programs."""

import csv
import gc
import os
import resource
import shutil
import signal
import subprocess
from datetime import datetime, timezone
from xml.etree import ElementTree

import gpxpy
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.field import assert_one_line, simulated_file, started
from support.mapping import SIM_START, bestpos
from support.process import bynav
from support.trajectories import NORTH, header, inspvax, recorded, sentence, stamp

from bynav_driver import protocol as p
from bynav_driver import trajectory
from bynav_driver.cli.main import main
from bynav_driver.trajectory import reader

KML = "{http://www.opengis.net/kml/2.2}"
GGA = sentence("GPGGA,100550.00,4500.0000,N,00700.0000,E,4,12,0.8,100.0,M,48.0,M,1.0,0042")


@pytest.fixture
def export(capsys):
    """Runs it in this process, which is quicker. Gives what a whole process would."""

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main(["export", *map(str, arguments)])
        return subprocess.CompletedProcess(arguments, ended.value.code, *capsys.readouterr())

    thresholds = gc.get_threshold()
    yield run
    gc.set_threshold(*thresholds)


@pytest.fixture
def track(tmp_path, monkeypatch):
    """North at 10 m/s: five fixed points, three float, a gap, four fixed, a gap, and one more."""
    monkeypatch.setattr(reader, "_BATCH", 3)  # so that lines go on from one batch to the next
    floating = {n: {"position_type": p.PositionType.INS_RTKFLOAT} for n in (5, 6, 7)}
    tenths = [*range(8), *range(20, 24), 40]
    records = (inspvax(100 * n, latitude=45 + n * NORTH, **floating.get(n, {})) for n in tenths)
    return recorded(tmp_path, *records)


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_csv_has_what_load_gives(tmp_path, export):
    drive = simulated_file(
        tmp_path / "in", 1, start_time=SIM_START, latitude=-33.0, longitude=-70.0
    )
    options = "--offset", 1, -2, 3, "--rotation", 0.1, -0.2, 3, "-p", "odom.origin:=utm"
    result = export(drive, tmp_path / "out.CSV", *options)
    assert result.stdout.endswith("rows in 1 segment\nmap is UTM zone 19S\n"), result.stderr
    rows = rows_of(tmp_path / "out.CSV")
    want = trajectory.load(
        drive, {"odom.origin": "utm"}, offset=(1, -2, 3), rotation=(0.1, -0.2, 3)
    )
    for names, values, tolerance in [
        ("latitude_deg longitude_deg", np.c_[want.latitude, want.longitude], 1e-10),
        ("height_ellipsoid_m height_sea_level_m", np.c_[want.height, want.height + 17.25], 1e-4),
        ("x_east_m y_north_m z_up_m", want.position, 1e-6),
        ("qx qy qz qw", want.orientation, 1e-9),
        ("roll_deg pitch_deg yaw_deg", np.degrees(want.rpy), 1e-6),
        ("azimuth_from_north_deg", want.azimuth[:, None], 1e-6),
        ("velocity_east_m_s velocity_north_m_s velocity_up_m_s", want.velocity, 1e-4),
        ("body_velocity_forward_m_s body_velocity_left_m_s", want.body_velocity[:, :2], 1e-4),
        ("body_rate_up_deg_s", np.degrees(want.angular_velocity[:, 2:]), 1e-4),
        ("stddev_east_m stddev_north_m stddev_up_m", want.position_stddev, 1e-4),
        ("stddev_roll_deg stddev_pitch_deg stddev_yaw_deg", np.degrees(want.rpy_stddev), 1e-4),
        ("stddev_body_velocity_up_m_s", want.body_velocity_stddev[:, 2:], 1e-4),
    ]:
        found = [[float(row[name]) for name in names.split()] for row in rows]
        assert_allclose(found, values, rtol=0, atol=tolerance, err_msg=names)
    assert [int(row["stamp_s"].replace(".", "")) for row in rows] == list(want.stamp)
    assert [row["utc"] for row in rows] == [f"{each}Z" for each in want.utc]
    assert (rows[0]["fix_type"], rows[0]["ins_state"]) == ("rtk_fixed", "INS_SOLUTION_GOOD")


def test_gpxpy_reads_the_gpx(track, tmp_path, export):
    assert export(track, tmp_path / "out.gpx").returncode == 0
    [found] = gpxpy.parse((tmp_path / "out.gpx").read_text("utf-8")).tracks
    assert [len(each.points) for each in found.segments] == [8, 4, 1]
    point = found.segments[0].points[5]
    assert (point.latitude, point.longitude) == pytest.approx((45 + 5 * NORTH, 7), abs=1e-9, rel=0)
    assert (point.elevation, point.geoid_height, point.type) == (100, 48, "rtk_float")
    assert point.time == datetime(2026, 9, 27, 10, 5, 58, 500_000, timezone.utc)


def placemarks(path):
    root = ElementTree.parse(path).getroot()
    colours = {f"#{s.get('id')}": s.findtext(f".//{KML}color") for s in root.iter(f"{KML}Style")}
    return [
        (
            colours[each.findtext(f"{KML}styleUrl")],
            each[-1].tag.removeprefix(KML),
            each.findtext(f".//{KML}altitudeMode"),
            each.findtext(f".//{KML}coordinates").split(),
        )
        for each in root.iter(f"{KML}Placemark")
    ]


def test_the_kml_changes_colour_without_a_break_and_breaks_at_a_gap(track, tmp_path, export):
    assert export(track, tmp_path / "out.kml").returncode == 0
    found = placemarks(tmp_path / "out.kml")
    green, blue = "ff739e00", "ffe9b456"  # KML has blue first and red last
    assert [(*each[:3], len(each[3])) for each in found] == [
        (green, "LineString", "absolute", 5),
        (blue, "LineString", "absolute", 4),
        (green, "LineString", "absolute", 4),
        (green, "Point", "absolute", 1),
    ]
    assert found[0][3][-1] == found[1][3][0]


@pytest.mark.skipif(not shutil.which("gpsbabel"), reason="GPSBabel is not installed")
def test_gpsbabel_reads_the_kml(track, tmp_path, export):
    assert export(track, tmp_path / "out.kml").returncode == 0
    command = ["gpsbabel", "-i", "kml", "-f", tmp_path / "out.kml", "-o", "gpx", "-F", "-"]
    found = gpxpy.parse(subprocess.check_output(command, text=True))
    assert [each.get_points_no() for each in found.tracks] == [5, 4, 4]
    [point] = found.waypoints
    assert (point.latitude, point.longitude, point.elevation) == pytest.approx(
        (45 + 40 * NORTH, 7, 100), abs=1e-8, rel=0
    )


def test_an_ellipsoidal_height_is_not_put_on_a_map(tmp_path, export):
    path = recorded(tmp_path, inspvax(0, undulation=0.0), inspvax(100, undulation=0.0))
    assert "2 rows have no height above sea level" in export(path, tmp_path / "a.gpx").stderr
    [(point, *_), _] = gpxpy.parse((tmp_path / "a.gpx").read_text()).walk()
    assert (point.elevation, point.geoid_height) == (None, None)
    export(path, tmp_path / "a.kml")
    [(_, _, mode, points)] = placemarks(tmp_path / "a.kml")
    assert (mode, points[0]) == ("clampToGround", "7.000000000,45.000000000")


def test_positions_alone_give_all_but_tum(tmp_path, export):
    path = recorded(tmp_path, GGA)
    assert [export(path, tmp_path / f"a.{x}").returncode for x in ("csv", "gpx", "kml")] == [0] * 3
    [row] = rows_of(tmp_path / "a.csv")
    assert (row["height_sea_level_m"], row["x_east_m"]) == ("100.0000", "0.000000")
    assert {row[name] for name in ("qw", "yaw_deg", "velocity_up_m_s", "ins_state", "utc")} == {""}
    refused = export(path, tmp_path / "a.tum")
    assert refused.returncode == 1
    assert "neither an INS solution nor a heading" in refused.stderr
    assert not (tmp_path / "a.tum").exists()


def test_text_from_the_input_stays_text(tmp_path, export):
    position = bestpos()._replace(header=header(0), station_id="=1+1")
    path = recorded(tmp_path, position, name=os.fsdecode(b"<b>&\x01\xff{0}]]>.bin"))
    for suffix in ("gpx", "kml"):
        assert export(path, tmp_path / f"a.{suffix}").returncode == 0
        name = ElementTree.parse(tmp_path / f"a.{suffix}").findtext(".//{*}name")
        assert name == "<b>&\ufffd\ufffd{0}]]>.bin"
    export(path, tmp_path / "a.csv")
    assert rows_of(tmp_path / "a.csv")[0]["station"] == "'=1+1"


def test_it_says_how_much_of_the_file_was_not_understood(tmp_path, export):
    path = recorded(tmp_path, inspvax(0), bytes(range(128, 160)) * 20, inspvax(100))
    result = export(path, tmp_path / "a.tum")
    assert "(640 of 956 bytes) was not understood" in result.stderr
    assert "2 rows" in result.stdout


def test_it_says_why_there_is_no_local_position(tmp_path, export):
    result = export(recorded(tmp_path, GGA), tmp_path / "a.csv", "-p", "odom.origin_stddev:=0.001")
    assert "raise odom.origin_stddev" in result.stderr
    [row] = rows_of(tmp_path / "a.csv")
    assert (row["latitude_deg"], row["x_east_m"]) == ("45.0000000000", "")


def test_the_times_of_another_file(track, tmp_path, export):
    (tmp_path / "times").write_text(f"{stamp(50) + 1}\n{stamp(650)}\n{stamp(1000)}\n{stamp(2000)}")
    result = export(
        track, tmp_path / "a.tum", "--at", tmp_path / "times", "--fix", "rtk_fixed,sbas"
    )
    assert "2 of 4 times were left out: 2 are in a gap" in result.stderr
    first, second = (line.split(" ") for line in (tmp_path / "a.tum").read_text().splitlines())
    assert (first[0], second[0]) == ("1790503558.050000001", "1790503560.000000000")
    assert_allclose(np.array(first[1:], float), [0, 0.5, 0, 0, 0, 0.5**0.5, 0.5**0.5], atol=1e-4)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["absent", "out.txt"], ".tum, .csv, .gpx, .kml"),
        (["sim://", "out.csv"], "not a recorded file"),
        (["in.bin", "no/out.csv"], "no folder"),
        (["in.bin", "out.csv", "-p", "odom.origin:=moon"], "odom.origin"),
        (["in.bin", "out.csv", "--rate", "0"], "the rate must"),
        (["in.bin", "out.gpx", "--fix", "sbas"], "there are 3 rtk_float, 10 rtk_fixed"),
        (["in.bin", "out.csv", "--topic", "/points"], "needs a bag"),
        (["in.bin", "out.csv", "--at", "in.bin"], "neither a text file of times nor a bag"),
        (["in.bin", "out.tum", "--positions"], "needs an attitude"),
    ],
)
def test_a_mistake_gets_one_line_and_leaves_nothing(track, export, monkeypatch, arguments, words):
    monkeypatch.chdir(track.parent)
    assert_one_line(export(*arguments), words)
    assert os.listdir() == ["in.bin"]


def test_nothing_is_overwritten(track, tmp_path, export):
    (tmp_path / "out.csv").write_text("mine")
    assert_one_line(export(track, tmp_path / "out.csv"), "exists already")
    assert (tmp_path / "out.csv").read_text() == "mine"


def test_a_full_disk_leaves_no_half_file(track, tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    result = bynav("export", track, tmp_path / "out.csv", preexec_fn=limit)
    assert_one_line(result, "out.csv: File too large")
    assert os.listdir(tmp_path) == ["in.bin"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_leaves_no_half_file(tmp_path, number):
    drive = simulated_file(tmp_path / "in", 2, start_time=SIM_START)
    drive.write_bytes(drive.read_bytes() * 1500)
    with started("export", drive, tmp_path / "out.csv") as process:
        assert any(line.endswith("%\n") for line in process.stderr)  # it shows its progress
        assert list(tmp_path.glob(".*.partial"))
        process.send_signal(number)
        assert process.wait(30) != 0
    assert os.listdir(tmp_path) == ["in"]
