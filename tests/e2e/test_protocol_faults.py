"""The faults that models declare, as a client sees them."""
import pytest

from scripting import (FIND, NOT_WRITTEN, POWER, POWER_IS, SYNC, VOLUME, VOLUME_IS, WRITTEN, amp,
                       deliver, eeprom_write, module, paused)


@pytest.mark.parametrize("effect, request_, reply, volume", [
    ("spurious_nak", b"@VOL:1\r", b"@\x15\r", -40),
    ("ack_for_status", b"@VOL:1\r", b"@\x06\r", -39),
    ("push_before_answer", POWER, VOLUME_IS + POWER_IS, -40),
    ("crlf", POWER, b"@PWR:2\r\n", -40),
    ("swap_sur_thx", b"@THX:?\r", b"@SUR:0\r", -40)])
def test_an_sr_misanswers_once_and_then_behaves(serve, effect, request_, reply, volume):
    farm = paused(serve, amp())
    client = farm.connect("amp")
    fault = farm.fault("amp", effect, count=1)
    client.send(request_)
    assert client.read(len(reply)) == reply
    assert client.ask(VOLUME) == b"@VOL:%d\r" % volume
    assert (farm.hits(fault), farm.wait(kinds=["fault"])["name"]) == (1, effect)
    assert farm.findings() == []


def test_late_answer_comes_at_the_limit(serve):
    farm = paused(serve, amp())
    client = farm.connect("amp")
    farm.fault("amp", "late_answer")
    deliver(farm, client, POWER)
    farm.advance(0.499)
    assert not client.pending()
    farm.advance(0.001)
    assert client.read_until() == POWER_IS


def test_deaf_after_wake_ignores_frames_for_its_time(serve):
    farm = paused(serve, amp(properties={"power": False}))
    client = farm.connect("amp")
    farm.fault("amp", "deaf_after_wake", parameters={"time": "3s"})
    assert client.ask(b"@PWR:2\r") == POWER_IS
    farm.advance(2.999)
    deliver(farm, client, POWER)
    farm.advance(0.001)
    assert client.ask(VOLUME) == VOLUME_IS


@pytest.mark.parametrize("effect, parameters, reply, stored", [
    ("bad_checksum", {}, bytes.fromhex("04 FF CD 00 2F"), b"A"),
    ("wrong_length", {"by": 2}, bytes.fromhex("06 FF CD 00 D2"), b"A"),
    ("failure_status", {}, NOT_WRITTEN, b"\xFF")])
def test_an_ip71x_misanswers_the_matching_request(serve, effect, parameters, reply, stored):
    farm = paused(serve, module())
    client = farm.connect("module", "udp")
    farm.fault("module", effect, parameters=parameters, match={"fields": {"address": "0x10"}})
    assert client.ask(eeprom_write(0, b"A")) == WRITTEN
    assert client.ask(eeprom_write(16, b"A")) == reply
    assert farm.memory("module", "eeprom", 16, 1) == stored


def test_deaf_to_find_answers_everything_else(serve):
    farm = paused(serve, module())
    client = farm.connect("module", "udp")
    farm.fault("module", "deaf_to_find")
    client.send(FIND)
    assert client.ask(SYNC) == SYNC
    farm.clear_faults()
    assert client.ask(FIND)[:3] == bytes.fromhex("1C FF FE")


def test_a_models_fault_on_a_mixed_target_takes_only_that_model(serve):
    farm = paused(serve, amp(), module())
    status = farm.rpc("AddFault", fault={"target": "*", "kind": "crlf"})["fault"]
    assert status["targets"] == 1
    assert farm.connect("module", "udp").ask(SYNC) == SYNC
    assert farm.connect("amp").ask(POWER, b"\n") == POWER_IS + b"\n"
