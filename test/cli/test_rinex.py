"""The RINEX commands of docs/recordings.md, with RTKLIB's real convbin."""

import re
import shlex
import shutil
import subprocess

import pytest
from support.process import ROOT, bynav
from support.rinex import rinex_epochs

from bynav_driver import protocol as p

pytestmark = pytest.mark.skipif(not shutil.which("convbin"), reason="RTKLIB is not installed")

PAGE = (ROOT / "docs/recordings.md").read_text("utf-8").partition("## RINEX")[2].replace("\\\n", "")
RECORD, *CONVERT = map(shlex.split, re.findall(r"^(?:bynav|convbin) .*", PAGE, re.MULTILINE))


def convert(folder):
    for command in CONVERT:
        subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=60)


def test_the_observations_of_a_recording_reach_rinex(tmp_path):
    arguments = [each.replace("/dev/ttyUSB0", "sim://") for each in RECORD[1:]]
    result = bynav(*arguments, "--duration", 4, cwd=tmp_path)
    assert result.returncode == 0, result.stderr
    assert "refused" not in result.stderr
    convert(tmp_path)
    records = p.Decoder().feed((tmp_path / "drive.bin").read_bytes())
    ranges = [each for each in records if isinstance(each, p.RangeCmp)]
    epochs = list(rinex_epochs(tmp_path / "drive.obs"))
    assert len(epochs) == len(ranges) > 0
    for written, record in zip(epochs, ranges, strict=True):
        codes = [value for (_, column), value in written.items() if column[0] == "C"]
        expected = [each.pseudorange for each in record.observations]
        assert sorted(codes) == pytest.approx(sorted(expected), abs=1e-3)
        first = record.observations[0]
        phase = written[f"G{first.satellite:02}", "L1C"]
        assert phase == pytest.approx(first.carrier_phase, abs=1e-3)


def test_real_ephemerides_reach_rinex(tmp_path, captures):
    names = "bynav_m20.bin", "rtcm3_all_types.rtcm3"
    (tmp_path / "drive.bin").write_bytes(b"".join((captures / n).read_bytes() for n in names))
    convert(tmp_path)

    def systems(name):
        return set(re.findall(r"^([A-Z])\d\d ", (tmp_path / name).read_text(), re.MULTILINE))

    assert systems("drive.nav") == {"R", "E", "C"}
    assert "G" in systems("drive_gps.nav")
