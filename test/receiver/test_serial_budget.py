"""Baud rates, and the rates that fit them."""

import re

import pytest
from support.blast import over_pty
from support.link import simulated_frames
from support.process import ROOT, wait_until

from bynav_driver import protocol as p
from bynav_driver.link.recovery import BaudSearch
from bynav_driver.link.source import BAUD_RATES
from bynav_driver.link.traffic import Traffic
from bynav_driver.receiver import budget
from bynav_driver.receiver.identity import Identity
from bynav_driver.receiver.requests import Request
from bynav_driver.settings import load_settings
from bynav_driver.settings.files import read_parameters

PATIENT = {"link.command_timeout": 4.0, "link.timeout": 12.0}


def plan(baud, changes=None, **rates):
    given = {"imu.model": "X1-5", **{f"rates.{name}": rate for name, rate in rates.items()}}
    return budget.plan(load_settings(given), Identity(has_ins=True), baud, changes)


def true_load(requests):
    logs = [request.command(None).text.removeprefix("LOG ") for request in requests]
    return sum(map(len, simulated_frames(*logs, seconds=5))) / 5


@pytest.mark.parametrize("baud", [19200, 57600, 115200, 230400, 460800])
def test_the_chosen_rates_really_fit_the_line(baud):
    chosen = plan(baud)
    load = true_load(chosen.requests)
    assert load < 0.95 * baud / 10
    assert budget.load(chosen.requests) == pytest.approx(load, rel=0.1)
    has_imu = any(request.log == "RAWIMUSXB" for request in chosen.requests)
    assert has_imu == (baud >= 115200) == ("left out" not in chosen.problem)


def test_rates_that_do_not_fit_are_kept_and_the_baud_rate_that_would_is_named():
    chosen = plan(115200, ins=125.0)
    assert [each.rate for each in chosen.requests if each.log == "INSPVAXB"] == [125.0]
    assert "115200 baud carries 11.5" in chosen.problem
    assert "460800 baud" in chosen.advice
    assert not plan(460800, ins=125.0).problem


def test_logs_that_the_user_started_count_against_the_budget():
    extra = {"BESTUTMB": Request("BESTUTMB", rate=10.0)}
    assert budget.load(plan(115200, extra).requests) <= budget.USABLE_SHARE * 11520
    assert plan(115200, {"RANGECMPB": Request("RANGECMPB", rate=10.0)}).problem


def test_the_default_rates_keep_the_imu_whole_at_115200_and_are_told(simulate, connect):
    server = simulate("pty")
    rig = connect(server.source, PATIENT).wait_for_set_up()
    rig.wait_for_fresh(p.RawImuSX, 250)
    [told] = rig.log.containing("logs: ")
    assert "RAWIMUSXB 125 Hz" in told
    assert "of 115200 baud; the full rates need 460800 baud" in told
    assert (server.frames_dropped, rig.receiver.traffic.gaps) == (0, 0)


def test_a_saturated_line_is_foretold_and_its_gaps_are_counted(simulate, connect):
    server = simulate("pty")
    rig = connect(server.source, {**PATIENT, "rates.ins": 125.0}).wait_for_set_up()
    assert "they need 460800 baud" in rig.log.warnings[0]
    rig.log.wait_for("the line is full at 115200 baud")
    assert server.frames_dropped
    assert rig.receiver.traffic.gaps


def test_each_missing_stretch_is_one_gap():
    frames = simulated_frames("INSPVAXB ONTIME 0.008")
    del frames[100:110], frames[50]
    decoder = p.Decoder()
    traffic = Traffic(decoder.stats)
    traffic.count(decoder.feed_frames(b"".join(frames)), 0.0)
    assert traffic.gaps == 2


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"obs_freq": 1}, "send `SET OBSFREQ 10`"),
        ({"max_rtk_freq": 2}, "the licence's limit is 2 Hz"),
    ],
)
def test_a_rate_below_the_request_is_told_with_its_cure(simulate, connect, options, cure):
    rig = connect(simulate(model="C1", **options).source, {**PATIENT, "rates.position": 10.0})
    assert "BESTPOSB arrives at" in rig.log.wait_for(cure)


@pytest.mark.parametrize("baud", [115200, 921600, 38400])
def test_a_source_without_a_baud_rate_finds_it(simulate, connect, baud):
    rig = connect(f"serial://{simulate('pty', baud=baud).path}")
    rig.wait_for_fresh(p.BestPos)
    assert rig.log.containing(f"at {baud} baud")


def test_a_virtual_port_that_starts_late_is_not_taken_for_a_slow_one(connect):
    with over_pty() as (path, send):
        rig = connect(path, {"link.timeout": 0})
        transport = rig.receiver.connection.transport
        wait_until(lambda: transport.baud < 115200)
        wait_until(lambda: send(p.encode(p.Version())) or rig.receiver.connection.conversation)
        assert transport.baud >= 115200


def test_the_baud_rate_is_found_by_listening_alone(simulate, connect):
    server = simulate("pty", baud=460800, factory_logs=True)
    rig = connect(f"serial://{server.path}", {"configure": False})
    rig.wait_for_fresh(p.BestPos)
    assert not server.receiver.commands


def test_a_wrong_stated_baud_rate_is_named(simulate, connect):
    server = simulate("pty", baud=460800, factory_logs=True)
    rig = connect(f"serial://{server.path}?baud=115200", {"link.timeout": 1.5})
    assert "without ?baud=" in rig.log.wait_for("115200 baud may be wrong")


def test_a_baud_rate_changed_behind_the_drivers_back_is_found_again(simulate, connect):
    server = simulate("pty")
    rig = connect(f"serial://{server.path}", {"link.timeout": 1.5}).wait_for_set_up()
    server.set_baud(230400)
    rig.log.wait_for("at 230400 baud")
    assert rig.log.wait_for("of 230400 baud")


def test_a_quiet_line_is_tried_most_at_the_rates_that_the_receiver_had():
    search = BaudSearch(None, 460800)
    search.found(57600)
    search.found(460800)
    tried = list(search.one_round(460800))
    assert set(tried) == set(BAUD_RATES)
    assert all({57600, 460800} <= set(tried[n : n + 3]) for n in range(len(tried) - 2))
    search.line_is_quiet = False
    assert sorted(search.one_round(460800)) == sorted(BAUD_RATES)


def test_the_baud_rate_is_raised_for_this_run_only_and_again_after_a_reboot(simulate, connect):
    server = simulate("pty")
    parameters = {"link.raise_baud": 460800, "link.command_timeout": 4.0}
    rig = connect(server.source, parameters).wait_for_set_up()
    for reboots in (True, False):
        wait_until(lambda: server.receiver.logs().get("INSPVAXB") == "ONTIME 0.008", 40)
        rig.wait_for_fresh()
        assert server.receiver.baud == 460800
        if reboots:
            server.reboot(0.1)
    rig.receiver.stop()
    wait_until(lambda: server.receiver.baud == 115200)
    assert not server.receiver.logs()
    assert "SAVECONFIG" not in server.receiver.commands


@pytest.mark.parametrize("raised", [460800, 0])
def test_a_save_says_that_it_keeps_a_raised_baud_rate(simulate, connect, raised):
    server = simulate("pty")
    parameters = {"link.raise_baud": raised, "link.command_timeout": 4.0}
    rig = connect(server.source, parameters).wait_for_set_up()
    outcome = rig.receiver.send("SAVECONFIG")
    assert outcome.success
    assert ("COM1 will start at 460800 baud" in outcome.reply) == bool(raised)
    assert bool(rig.log.containing("will start at")) == bool(raised)


@pytest.mark.parametrize("refuses", [False, True])
def test_a_baud_rate_that_cannot_be_raised_falls_back(simulate, connect, refuses):
    server = simulate("pty", ignore_serial_config=not refuses)
    server.refuse("SERIALCONFIG" if refuses else None)
    rig = connect(server.source, {"link.raise_baud": 460800}).wait_for_set_up()
    assert "it stays at 115200" in rig.log.wait_for("cannot raise the line to 460800 baud")
    rig.wait_for_fresh()
    assert rig.log.containing("of 115200 baud")


def test_logs_that_fit_the_line_but_not_their_share_of_it_say_so():
    chosen = plan(115200, ins=20.0)
    assert re.search(
        r"need 9[3-9]% of what 115200 baud carries, and may take only 92%", chosen.problem
    )


def test_the_nav2_recipe_keeps_the_gnss_logs_above_1_hz_at_115200():
    given = read_parameters([ROOT / "config" / "nav2.yaml"], [])
    settings = load_settings({**given, "imu.model": "X1-5"})
    chosen = budget.plan(settings, Identity(has_ins=True), 115200)
    rates = {request.log: request.rate for request in chosen.requests}
    assert not chosen.problem
    assert (rates["INSPVAXB"], rates["RAWIMUSXB"]) == (10, 125)
    assert rates["BESTPOSB"] >= 2
