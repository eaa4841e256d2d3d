import dataclasses
import re

import pytest
from support.process import ROOT

from bynav_driver.sim import SimError, SimOptions, SimReceiver

PAGE = ROOT / "docs" / "simulator.md"


def test_text_sets_every_kind_of_option():
    options = SimOptions.from_text(
        [
            "model=c1",
            "noise=False",
            "seed=4",
            "cold-start=1.5",
            "rbv=[0, 0, 90]",
            "configured_rbv=1,2,3",
            "start_time=none",
            "saved_commands=ECUTOFF 10; RTKTYPE BASE",
        ]
    )
    assert options == SimOptions(
        model="C1",
        noise=False,
        seed=4,
        cold_start=1.5,
        rbv=(0, 0, 90),
        configured_rbv=(1, 2, 3),
        saved_commands=("ECUTOFF 10", "RTKTYPE BASE"),
    )


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("colour=red", "no option 'colour'"),
        ("noise", "needs a value"),
        ("noise=maybe", "true or false"),
        ("model=X9", "model must be one of X1-3"),
        ("latitude=91", "latitude must be from"),
        ("azimuth=nan", "finite"),
        ("seed=1.5", "whole number"),
        ("obs_freq=3", "obs_freq must be one of"),
        ("rbv=1,2", "three numbers"),
        ("rbv=1,2,nan", "three numbers"),
        ("rbv=100,0,0", "x must be"),
        ("ant1=0.1,0.9,1.2", "apart"),
        ("baseline_error=-1.5", "apart"),
        ("outage=-1", "outage must be from"),
        ("first_fix=-1", "first_fix must be from"),
        ("log_order=any", "log_order must be one of real, request"),
        ("missing_logs=FLY", "missing_logs must name logs"),
        ("saved_commands=FLY", "refuses 'FLY'"),
    ],
)
def test_a_bad_option_is_named(text, complaint):
    with pytest.raises(SimError, match=complaint):
        SimReceiver(SimOptions.from_text([text]))


def test_the_page_leads_to_the_options_and_names_only_real_ones():
    page = PAGE.read_text(encoding="utf-8")
    assert "(../bynav_driver/sim/options.py)" in page
    named = set(re.findall(r"(?:--set |[?&`])(\w+)=", page)) - {"name"}
    assert "outage_start" in named
    assert named <= {each.name for each in dataclasses.fields(SimOptions)}


def test_the_pages_example_runs(capsys):
    (example,) = re.findall(r"```python\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)
    exec(example, {})
    assert capsys.readouterr().out.startswith("tcp://127.0.0.1:")
