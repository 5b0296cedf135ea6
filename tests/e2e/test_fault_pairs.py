"""Faults that overlap: each holds for its own time, whatever becomes of the other."""
import pytest

from scripting import POWER, POWER_IS, SYNC, VOLUME_IS, amp, deliver, is_powered, module, paused
from scripting import eeprom_write


def timed(farm, target, kind, seconds, **more):
    return farm.fault(target, kind, parameters={"time": f"{seconds}s"}, **more)


@pytest.mark.parametrize("first, second, back", [(1, 10, 10.5), (10, 1, 10)])
def test_power_returns_when_the_later_reboot_ends(serve, first, second, back):
    farm = paused(serve, amp())
    timed(farm, "amp", "reboot", first)
    farm.advance(0.5)
    timed(farm, "amp", "reboot", second)
    farm.advance(back - 0.501)
    assert not is_powered(farm, "amp")
    farm.advance(0.001)
    assert is_powered(farm, "amp")


def test_removing_one_reboot_leaves_the_power_cut_of_a_torn_write(serve):
    farm = paused(serve, module())
    timed(farm, "module", "torn_write", 10)
    deliver(farm, farm.connect("module"), eeprom_write(0, b"abc"))
    farm.rpc("RemoveFaults", ids=[timed(farm, "module", "reboot", 1)])
    farm.advance(9.999)
    assert not is_powered(farm, "module")
    farm.advance(0.001)
    assert is_powered(farm, "module")


@pytest.mark.parametrize("first, second", [
    ("hang", "hang"), ("blackhole", "blackhole"), ("hang", "blackhole"), ("reboot", "hang"),
    ("hang", "reboot"), ("reboot", "blackhole")])
def test_an_outage_outlasts_the_end_of_another(serve, first, second):
    farm = paused(serve, module())
    client = farm.connect("module", "tcp")
    timed(farm, "module", first, 1)
    farm.advance(0.5)
    timed(farm, "module", second, 10)
    farm.advance(9.999)
    deliver(farm, client, bytes.fromhex("03 FF EE F0"))
    farm.advance(0.001)
    client.send(SYNC)
    assert client.read(len(SYNC)) == SYNC


@pytest.mark.parametrize("rates", [(1, 10), (10, 1)])
def test_removing_the_slower_throttle_leaves_the_pace_of_the_other(serve, rates):
    farm = paused(serve, amp())
    client = farm.connect("amp")
    faults = {rate: farm.fault("amp", "throttle", direction="from_device",
                               parameters={"rate": rate}) for rate in rates}
    deliver(farm, client, *[b"@VOL:?\r"] * 3)
    farm.rpc("RemoveFaults", ids=[faults[1]])
    farm.advance(1)
    assert client.pending() == (VOLUME_IS * 3)[:10]
    farm.advance(1.7)
    assert client.pending() == (VOLUME_IS * 3)[10:]


@pytest.mark.parametrize("removed, parameters", [
    ("split", {"gap": "1s"}), ("reorder", {"time": "5s"}), ("delay", {"time": "5s"})])
def test_removing_another_kind_leaves_a_throttle(serve, removed, parameters):
    farm = paused(serve, amp())
    client = farm.connect("amp")
    fault = farm.fault("amp", removed, direction="from_device", parameters=parameters)
    farm.fault("amp", "throttle", direction="from_device", parameters={"rate": 10})
    deliver(farm, client, POWER)
    farm.rpc("RemoveFaults", ids=[fault])
    farm.advance(0.3)
    assert client.pending() == POWER_IS[:3]


@pytest.mark.parametrize("order", [1, -1])
def test_removing_the_finer_split_leaves_the_gaps_of_the_other(serve, order):
    farm = paused(serve, amp())
    client = farm.connect("amp")
    faults = {size: farm.fault("amp", "split", direction="from_device",
                               parameters={"size": size, "gap": gap})
              for size, gap in [(4, "1s"), (1, "9s")][::order]}
    fault = faults[1]
    deliver(farm, client, POWER)
    farm.rpc("RemoveFaults", ids=[fault])
    farm.advance(0.999)
    assert client.pending() == POWER_IS[:4]
    farm.advance(0.001)
    assert client.pending() == POWER_IS[4:]
