"""The pose at each pulse on EVENT_IN, on the topic and in the export, against the truth."""

import csv

import numpy as np
import pytest
from click.testing import CliRunner
from support.mapping import SIM_START, Mapped, degrees_between, header, inspvax, matrix, pose, xyz
from transforms3d.quaternions import quat2mat

from bynav_driver import protocol as p
from bynav_driver.cli.export import command
from bynav_driver.errors import BynavError
from bynav_driver.geo.geodesy import TangentPlane
from bynav_driver.nav.values import Reason
from bynav_driver.sim import SimOptions, SimReceiver

START = 28.2332, 112.8771, 65.0
DATUM = {"odom.origin": "datum", "odom.datum": list(START)}


def drive(seconds, period=0.008, lost=(0, 0), **options):
    """30 pulses a second. The solutions from second `lost[0]` to `lost[1]` are left out."""
    sim = SimReceiver(SimOptions(start_time=SIM_START, noise=False, **options))
    data, times = sim.obey("LOG INSCONFIGA ONCE"), []
    sim.obey(f"LOG INSPVAXB ONTIME {period}", "LOG MARK2TIMEB ONNEW")
    for _ in range(seconds * 30):
        solutions = sim.advance(1 / 30)
        data += b"" if lost[0] < sim.time < lost[1] else solutions
        times.append(sim.mark())
        data += sim.advance(0)
    return sim, data + sim.advance(0.2), times


def export(tmp_path, data, *arguments):
    (tmp_path / "drive.bin").write_bytes(data)
    words = [str(tmp_path / "drive.bin"), str(tmp_path / "shots.csv"), "--at", "triggers"]
    CliRunner().invoke(command, [*words, *arguments], catch_exceptions=False)
    return list(csv.DictReader((tmp_path / "shots.csv").open()))


@pytest.mark.parametrize("period", [0.008, 0.04])
def test_each_pulse_has_the_true_pose_of_the_base(tmp_path, period):
    sim, data, times = drive(20, period)
    robot = {"bynav_imu": ("base_link", pose((1.0, 0.2, 0.5)))}
    mapped = Mapped({**DATUM, "frames.base": "base_link"}, robot).feed(data)
    rows = export(
        tmp_path,
        data,
        "--offset",
        "-1",
        "-0.2",
        "-0.5",
        "-p",
        "odom.origin:=datum",
        "-p",
        f"odom.datum:={list(START)}",
    )
    poses = mapped["trigger_pose"]
    assert len(rows) == len(times)
    if period == 0.04:  # the first pulse comes before the first solution
        assert rows.pop(0)["reason"] == "before the first row"
        del times[0]
    stamps = [each.header.stamp for each in mapped["trigger_time"]]
    assert [each.header.stamp for each in poses] == stamps[-len(times) :]
    for time, message, row in zip(times, poses, rows, strict=True):
        truth = sim.truth(time, "imu", (-1.0, -0.2, -0.5))
        place, _ = TangentPlane(START).project((truth.latitude, truth.longitude, truth.height))
        exported = [float(row[name]) for name in ("x_east_m", "y_north_m", "z_up_m")]
        turned = quat2mat([float(row[f"q{axis}"]) for axis in "wxyz"])
        assert np.linalg.norm(xyz(message.pose.position) - place) < 0.002
        assert degrees_between(matrix(message.pose.orientation), truth.enu_from_body) < 0.02
        assert exported == pytest.approx(xyz(message.pose.position), abs=1e-5)
        assert degrees_between(matrix(message.pose.orientation), turned) < 1e-4


def test_no_gap_is_bridged_and_every_pulse_is_accounted_for(tmp_path):
    _, data, times = drive(6, 0.02, lost=(2.01, 3.01))
    mapped, rows = Mapped().feed(data), export(tmp_path, data)
    assert mapped.status.pulses == {None: len(times) - 30, Reason.PULSE_IN_GAP: 30}
    assert [row["reason"] for row in rows] == [""] * 60 + ["in a gap"] * 30 + [""] * 90
    assert all(bool(row["latitude_deg"]) != bool(row["reason"]) for row in rows)
    assert np.diff([float(row["stamp_s"]) for row in rows]) == pytest.approx(1 / 30, abs=1e-5)


def test_an_invalid_solution_or_an_unknown_time_gives_a_reason(tmp_path):
    def pulse(seconds, **fields):
        return p.Mark2Time(head := header(seconds, **fields), head.week, head.milliseconds / 1000)

    records = [inspvax(n / 10) for n in range(9)]
    records[4] = inspvax(0.4, ins_status=p.InsStatus.INS_ALIGNING)
    records[7:7] = [pulse(0.65), pulse(0.66, time_status=p.TimeStatus.UNKNOWN)]
    records[5:5] = [pulse(0.45)]
    mapped = Mapped().feed(*records, pulse(0.85))
    assert mapped.status.pulses == {None: 1, Reason.PULSE_IN_GAP: 2, Reason.PULSE_UNTIMED: 1}
    assert "pulse without pose" in mapped.problems
    rows = export(tmp_path, b"".join(map(p.encode, [*records, pulse(0.85)])))
    reasons = "", "after the last row", "in a gap", "no time that can be believed"
    assert sorted(row["reason"] for row in rows) == list(reasons)


def test_a_recording_without_pulses_says_how_to_get_them(tmp_path):
    with pytest.raises(BynavError, match="--log MARK2TIMEB"):
        export(tmp_path, b"".join(p.encode(inspvax(n / 10)) for n in range(9)))
