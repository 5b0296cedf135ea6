"""Faults of a device and its memory, as a client sees them."""
import pytest

from scripting import (NOT_WRITTEN, POWER, POWER_IS, SYNC, VOLUME, WRITTEN, amp, deliver,
                       eeprom_read, eeprom_write, is_powered, module, on_streams, paused)


def read(client, address, count):
    return client.ask(eeprom_read(address, count))[3:-1]


@on_streams
def test_a_hung_device_neither_hears_nor_speaks_and_stays_connected(serve, kind):
    farm = paused(serve, amp())
    client = farm.connect("amp", kind)
    assert client.ask(b"@AST:F\r") == b"@AST:F\r"
    farm.fault("amp", "hang", parameters={"time": "3s"})
    deliver(farm, client, b"@VOL:1\r")
    farm.set("amp", mute=True)
    farm.advance(3)
    assert client.ask(VOLUME) == b"@VOL:-40\r"


@on_streams
def test_reboot_keeps_stored_state_and_loses_the_rest(serve, kind):
    farm = paused(serve, amp())
    client = farm.connect("amp", kind)
    assert client.ask(b"@VOL:1\r") + client.ask(b"@AST:F\r") == b"@VOL:-39\r@AST:F\r"
    farm.fault("amp", "reboot", parameters={"time": "2s"})
    farm.advance(1.999)
    deliver(farm, client, POWER)
    farm.advance(0.001)
    assert client.ask(VOLUME) + client.ask(b"@AST:?\r") == b"@VOL:-39\r@AST:0\r"
    assert [entry["name"] for entry in farm.journal(kinds=["power"])] == ["off", "on"]


def test_a_reboot_can_wait_for_a_command(serve):
    farm = paused(serve, amp())
    client = farm.connect("amp")
    farm.fault("amp", "reboot", match={"command": "VOL"}, parameters={"time": "0s"})
    deliver(farm, client, b"@VOL:1\r")
    assert client.ask(POWER) == POWER_IS
    assert farm.get("amp", "volume") == -40


@pytest.mark.parametrize("when", ["before", "during"])
def test_a_reboot_leaves_off_a_device_that_somebody_switched_off(serve, when):
    farm = paused(serve, amp())
    steps = [lambda: farm.power("amp", "off"), lambda: farm.fault("amp", "reboot")]
    for step in steps if when == "before" else reversed(steps):
        step()
    farm.advance(5)
    farm.clear_faults()
    assert not is_powered(farm, "amp")


def test_removing_a_reboot_brings_the_power_back(serve):
    farm = paused(serve, amp())
    farm.fault("amp", "reboot", parameters={"time": "1h"})
    assert not is_powered(farm, "amp")
    farm.clear_faults()
    assert farm.connect("amp").ask(POWER) == POWER_IS


def test_a_torn_write_is_half_stored_unanswered_and_survives_a_kill(serve):
    farm = paused(serve, module(), durable=True)
    client = farm.connect("module", "tcp")
    farm.fault("module", "torn_write", parameters={"keep": 3}, count=1)
    client.send(eeprom_write(0, b"ABCDEF") + eeprom_write(6, b"GH"))
    farm.wait(kinds=["power"], name="off")
    farm.advance(1)
    client.send(SYNC)
    assert client.read_until(SYNC) == SYNC
    farm.restart()
    assert read(farm.connect("module", "udp"), 0, 8) == b"ABC" + b"\xFF" * 5


def test_a_random_tear_keeps_some_bytes_and_never_all(serve):
    farm = paused(serve, module())
    client = farm.connect("module", "udp")
    farm.fault("module", "torn_write", parameters={"time": "0s"})
    kept = set()
    for address in range(0, 120, 4):
        client.send(eeprom_write(address, b"ABCD"))
        kept.add(read(client, address, 4).rstrip(b"\xFF"))
    assert kept == {b"A", b"AB", b"ABC"}


def test_write_failure_is_reported_by_the_device_and_writes_nothing(serve):
    farm = paused(serve, module(), amp())
    client, receiver = farm.connect("module", "udp"), farm.connect("amp")
    farm.fault("*", "write_failure", count=1)
    assert client.ask(eeprom_write(0, b"A")) == NOT_WRITTEN
    assert read(client, 0, 1) == b"\xFF"
    assert client.ask(eeprom_write(0, b"A")) == WRITTEN
    assert receiver.ask(b"@MEM:0\r") + receiver.ask(b"@MEM:0\r") == b"@\x15\r@\x06\r"


def test_bit_rot_flips_bits_in_its_range_for_good(serve):
    farm = paused(serve, module(), durable=True)
    farm.fault("module", "bit_rot", parameters={"offset": 16, "length": 4, "bits": 5})
    farm.restart()
    rotten = read(farm.connect("module", "udp"), 16, 4)
    assert sum((byte ^ 0xFF).bit_count() for byte in rotten) == 5
    assert farm.memory("module", "eeprom") == b"\xFF" * 16 + rotten + b"\xFF" * (6144 - 20)


@pytest.mark.parametrize("value, seen", [(0, b"\x55\x50\x55"), (1, b"\x55\x5F\x55")])
def test_stuck_bits_hide_what_was_written_until_they_are_removed(serve, value, seen):
    farm = paused(serve, module())
    client = farm.connect("module", "udp")
    farm.fault("module", "stuck_bits", parameters={"offset": 9, "mask": "0x0F", "value": value})
    assert client.ask(eeprom_write(8, b"\x55" * 3)) == WRITTEN
    assert read(client, 8, 3) == farm.memory("module", "eeprom", 8, 3) == seen
    assert read(client, 10, 1) == b"\x55"
    farm.clear_faults()
    assert read(client, 8, 3) == b"\x55" * 3
