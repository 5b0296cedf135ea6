"""The real, scaled and manual clocks."""
import time

import pytest

from clients import until
from scripting import (POWER, POWER_IS, VOLUME, VOLUME_IS, amp, deliver, now, paused, seconds)


@pytest.mark.parametrize("durable", [False, True])
def test_a_two_hour_sleep_timer_runs_in_one_advance(serve, durable):
    farm = paused(serve, amp(), durable=durable)
    client = farm.connect("amp", "tcp")
    assert client.ask(b"@AST:1\r") + client.ask(b"@SLP:0120\r") == b"@AST:1\r@SLP:120\r"
    farm.advance(7199.999)
    assert client.ask(b"@SLP:?\r") == b"@SLP:001\r"
    farm.advance(0.001)
    assert client.pending() == b"@PWR:1\r"
    assert farm.wait(kinds=["property"], name="power")["time"] == "7200s"


def test_real_timing_waits_for_the_manual_clock(serve):
    farm = paused(serve, amp(timing="real"))
    client = farm.connect("amp", "tcp")
    deliver(farm, client, VOLUME)
    # 7 bytes in, 10 ms to think and 9 bytes out, at 960 bytes a second: 26.67 ms.
    farm.advance(0.0266)
    early = client.pending()
    assert VOLUME_IS.startswith(early) and early != VOLUME_IS
    farm.advance(0.0001)
    assert early + client.pending() == VOLUME_IS


def test_a_scaled_clock_runs_timers_at_their_simulated_time(serve):
    farm = serve({"devices": [amp()]}, "--clock", "10000")
    client = farm.connect("amp")
    assert client.ask(b"@AST:1\r") + client.ask(b"@SLP:0060\r") == b"@AST:1\r@SLP:060\r"
    assert client.read_until() == b"@PWR:1\r"
    started, ended = farm.wait(name="SLP"), farm.wait(name="PWR")
    assert seconds(ended["time"]) - seconds(started["time"]) == pytest.approx(3600, abs=1e-6)


@pytest.mark.parametrize("mode, rate", [("real", 1), ("60", 60)])
def test_a_running_clock_keeps_its_rate(serve, mode, rate):
    farm = paused(serve)
    before = time.monotonic()
    farm.cli("clock", "set", mode)
    running = time.monotonic()
    until(lambda: now(farm) > 0.05 * rate)
    asked = time.monotonic()
    elapsed = now(farm) / rate
    assert asked - running <= elapsed <= time.monotonic() - before


def test_pause_stops_time_and_advance_moves_it_exactly(serve):
    farm = serve({"devices": [amp()]})
    assert farm.cli("clock", "show").stdout.endswith("real\n")
    assert farm.cli("clock", "pause").stdout.endswith("manual\n")
    start = now(farm)
    assert farm.connect("amp").ask(POWER) == POWER_IS
    assert now(farm) == start
    farm.cli("clock", "advance", "2h")
    assert now(farm) == pytest.approx(start + 7200, abs=1e-9)


def test_pause_stops_a_clock_that_the_host_cannot_keep_up_with(serve):
    farm = paused(serve, amp(endpoints=[]))
    farm.fault("amp", "flap", parameters={"time": "1ms", "up": "0s"})
    farm.rpc("SetClock", rate=10000)
    until(lambda: now(farm) > 10)
    stopped = seconds(farm.rpc("SetClock", rate=0)["clock"]["now"])
    farm.advance(0)
    assert now(farm) == stopped


def test_an_instant_device_answers_though_a_clock_that_is_behind_is_paused(serve):
    farm = paused(serve, amp(), amp(name="load", count=1000, endpoints=[]))
    client = farm.connect("amp")
    assert client.ask(POWER) == POWER_IS
    farm.fault("load-*", "flap", parameters={"time": "1ms", "up": "0s"})
    farm.rpc("SetClock", rate=10000)
    client.send(POWER)
    farm.rpc("GetServer")  # The request is read before the pause.
    farm.rpc("SetClock", rate=0)
    assert client.read_until() == POWER_IS


def test_advance_jumps_a_running_clock(serve):
    farm = serve({"devices": [amp(properties={"sleep": 120})]})
    farm.advance(7200)
    assert farm.get("amp", "power") is False


def test_devices_answer_during_a_long_advance(serve):
    farm = paused(serve, amp(), amp(name="busy", endpoints=[]))
    farm.fault("busy", "flap", parameters={"time": "1ms", "up": "0s"})
    advance = farm.stub.AdvanceClock.future(farm.request("AdvanceClock", duration="31536000s"))
    until(lambda: now(farm) > 0)
    assert farm.connect("amp").ask(POWER) == POWER_IS
    assert not advance.done()
    farm.clear_faults()
    assert advance.result(20).clock.now.seconds == 31536000


def test_bad_rates_and_durations_are_refused(serve):
    farm = paused(serve)
    for rate in (-1, 10001, "NaN"):
        assert farm.refusal("SetClock", rate=rate)[1].startswith("rate: ")
    for duration in ("-1s", "40000000s"):
        assert farm.refusal("AdvanceClock", duration=duration)[1].startswith("duration: ")
    assert "duration" in farm.cli("clock", "advance", "soon", code=2).stderr
    assert farm.cli("clock", "show").stdout == "0s, manual\n"
