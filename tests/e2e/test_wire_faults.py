"""Faults that change frames, as a client sees them."""
import json
import re
import socket

import pytest

from clients import until
from harness import decode, wirefarm
from scripting import (POWER, POWER_IS, SYNC, VOLUME, VOLUME_IS, WRITTEN, amp, deliver,
                       eeprom_read, eeprom_write, frames, module, on_all_transports, on_streams,
                       packet, paused, receive)
from stubs import ROOT

READ, ERASED = eeprom_read(0, 2), bytes.fromhex("05 FF CE FF FF D0")


def bits_apart(one, other):
    return sum((a ^ b).bit_count() for a, b in zip(one, other, strict=True))


@on_all_transports
@pytest.mark.parametrize("direction, stored", [
    ("to_device", b"\xFF"), ("from_device", b"\x2A"), ("both", b"\xFF")])
def test_drop_loses_the_request_or_only_its_reply(serve, kind, direction, stored):
    farm = paused(serve, module())
    client = farm.connect("module", kind)
    fault = farm.fault("module", "drop", direction=direction, match={"command": "eeprom_write"})
    client.send(eeprom_write(0, b"\x2A"))
    client.send(SYNC)
    assert receive(client, 4) == SYNC
    assert farm.memory("module", "eeprom", 0, 1) == stored
    assert farm.hits(fault) == 1


@on_all_transports
@pytest.mark.parametrize("direction, total", [("to_device", 2), ("from_device", 2), ("both", 4)])
def test_delay_holds_a_frame_for_exactly_its_time(serve, kind, direction, total):
    farm = paused(serve, module())
    client = farm.connect("module", kind)
    farm.fault("module", "delay", direction=direction, parameters={"time": "2s"})
    deliver(farm, client, SYNC)
    farm.advance(total - 0.001)
    assert not client.pending()
    farm.advance(0.001)
    assert receive(client, 4) == SYNC


@pytest.mark.parametrize("kind, keeps_order", [("tcp", True), ("udp", False)])
def test_jitter_keeps_a_streams_order_and_lets_datagrams_overtake(serve, kind, keeps_order):
    farm = paused(serve, module())
    client = farm.connect("module", kind)
    farm.fault("module", "delay", direction="from_device",
               parameters={"time": "1s", "jitter": "1s"})
    deliver(farm, client, *(eeprom_read(0, count) for count in range(1, 13)))
    farm.advance(0.999)
    assert not client.pending()
    farm.advance(1.001)
    counts = [receive(client, count + 4)[0] - 3 for count in range(1, 13)]
    assert sorted(counts) == list(range(1, 13))
    assert (counts == sorted(counts)) == keeps_order


@on_all_transports
def test_corrupt_flips_so_many_bits_and_the_journal_has_both_forms(serve, kind):
    farm = paused(serve, module())
    client = farm.connect("module", kind)
    fault = farm.fault("module", "corrupt", direction="from_device", parameters={"bits": 3})
    client.send(READ)
    damaged = receive(client, 6)
    assert bits_apart(damaged, ERASED) == 3
    hit = farm.wait(kinds=["fault"])
    assert (hit["name"], decode(hit["data"])) == ("corrupt", ERASED)
    assert hit["text"] == f"{fault}: became {damaged.hex(' ').upper()}"


@on_all_transports
@pytest.mark.parametrize("effect, parameters, pieces", [
    ("truncate", {"keep": 2}, [ERASED[:2]]),
    ("truncate", {"keep": 99}, [ERASED[:-1]]),
    ("duplicate", {"copies": 2}, [ERASED] * 3),
    ("noise", {"data": "DEAD"}, [b"\xDE\xAD", ERASED]),
    ("noise", {"data": "DEAD", "where": "after"}, [ERASED, b"\xDE\xAD"])])
def test_a_reply_arrives_as_the_effect_left_it(serve, kind, effect, parameters, pieces):
    farm = paused(serve, module())
    client = farm.connect("module", kind)
    farm.fault("module", effect, direction="from_device", parameters=parameters, count=1)
    client.send(READ)
    client.send(SYNC)
    assert [receive(client, len(piece)) for piece in pieces + [SYNC]] == pieces + [SYNC]


def test_random_truncation_keeps_one_byte_to_all_but_one(serve):
    farm = paused(serve, module())
    client = farm.connect("module", "udp")
    farm.fault("module", "truncate", direction="from_device")
    assert {client.ask(READ) for _ in range(60)} == {ERASED[:keep] for keep in range(1, 6)}


def test_random_noise_has_its_length_and_varies(serve):
    farm = paused(serve, module())
    client = farm.connect("module", "udp")
    farm.fault("module", "noise", direction="from_device", parameters={"length": 9})
    first, _, second, _ = client.ask(SYNC), client.receive(), client.ask(SYNC), client.receive()
    assert len(first) == len(second) == 9 and first != second


def test_a_duplicated_command_is_carried_out_twice(serve):
    farm = paused(serve, amp())
    client = farm.connect("amp")
    farm.fault("amp", "duplicate", direction="to_device")
    assert client.ask(b"@VOL:1\r") + client.read_until() == b"@VOL:-39\r@VOL:-38\r"


@on_all_transports
@pytest.mark.parametrize("direction", ["to_device", "from_device"])
def test_reorder_swaps_pairs_and_gives_up_on_a_lone_frame(serve, kind, direction):
    farm = paused(serve, module())
    client = farm.connect("module", kind)
    farm.fault("module", "reorder", direction=direction)
    deliver(farm, client, READ, SYNC, eeprom_write(8, b"\0"))
    assert [receive(client, 4), receive(client, 6)] == [SYNC, ERASED]
    farm.advance(0.999)
    assert not client.pending()
    farm.advance(0.001)
    assert receive(client, 5) == WRITTEN


@on_all_transports
def test_split_dribbles_pieces_with_gaps(serve, kind):
    farm = paused(serve, module())
    client = farm.connect("module", kind)
    farm.fault("module", "split", direction="from_device", parameters={"size": 4, "gap": "1s"})
    deliver(farm, client, READ)
    assert receive(client, 4) == ERASED[:4]
    farm.advance(0.999)
    assert not client.pending()
    farm.advance(0.001)
    assert receive(client, 2) == ERASED[4:]


@pytest.mark.parametrize("gap, reply", [("10ms", ERASED), ("200ms", b"")])
def test_a_split_request_is_lost_only_if_the_device_times_out(serve, gap, reply):
    farm = paused(serve, module())
    client = farm.connect("module", "tcp")
    farm.fault("module", "split", direction="to_device", parameters={"gap": gap}, count=1)
    deliver(farm, client, READ)
    farm.advance(5)
    client.send(SYNC)
    assert client.read_until(SYNC) == reply + SYNC


@on_streams
def test_throttle_trickles_a_stream_at_its_rate(serve, kind):
    farm = paused(serve, amp())
    client = farm.connect("amp", kind)
    farm.fault("amp", "throttle", direction="from_device", parameters={"rate": 10})
    deliver(farm, client, VOLUME)
    farm.advance(0.4)
    assert client.read(4) + client.pending() == b"@VOL"
    farm.advance(0.5)
    assert client.read(5) == b":-40\r"


def test_throttle_holds_a_datagram_until_its_last_byte(serve):
    farm = paused(serve, module())
    client = farm.connect("module", "udp")
    farm.fault("module", "throttle", direction="from_device", parameters={"rate": 2})
    deliver(farm, client, SYNC)
    farm.advance(1.999)
    assert not client.pending()
    farm.advance(0.001)
    assert client.receive() == SYNC


@on_all_transports
def test_blackhole_swallows_frames_and_keeps_the_connection(serve, kind):
    farm = paused(serve, module())
    client = farm.connect("module", kind)
    farm.fault("module", "blackhole", parameters={"time": "5s"})
    deliver(farm, client, eeprom_write(0, b"\0"))
    farm.advance(5)
    client.send(READ)
    assert receive(client, 6) == ERASED


def test_count_limits_a_blackholes_outages_not_its_frames(serve):
    farm = paused(serve, amp())
    client = farm.connect("amp")
    fault = farm.fault("amp", "blackhole", parameters={"time": "1s"}, match={"command": "PWR"},
                       count=2)
    for _ in range(2):
        deliver(farm, client, POWER, VOLUME, VOLUME)
        farm.advance(1)
    assert client.ask(POWER) == POWER_IS
    assert farm.hits(fault) == 6


@pytest.mark.parametrize("direction", ["to_device", "from_device"])
@pytest.mark.parametrize("effect, parameters", [
    ("delay", {"time": "1h"}), ("throttle", {"rate": 1}), ("split", {"gap": "1h"}),
    ("reorder", {"time": "1h"})])
def test_removing_a_fault_frees_a_client_that_it_holds_up(serve, effect, parameters, direction):
    farm = paused(serve, amp())
    client = farm.connect("amp")
    fault = farm.fault("amp", effect, direction=direction, parameters=parameters)
    deliver(farm, client, VOLUME)
    farm.cli("fault", "rm", fault)
    assert client.read_until() == VOLUME_IS
    assert client.ask(POWER) == POWER_IS


def test_removing_one_fault_leaves_the_delay_of_another(serve):
    farm = paused(serve, amp())
    client = farm.connect("amp")
    other = farm.fault("amp", "duplicate", direction="from_device")
    farm.fault("amp", "delay", direction="from_device", parameters={"time": "1s"})
    deliver(farm, client, VOLUME)
    farm.rpc("RemoveFaults", ids=[other])
    farm.advance(0.999)
    assert not client.pending()
    farm.advance(0.001)
    assert client.read(18) == VOLUME_IS * 2


@pytest.mark.parametrize("removed, left", [([0], 6), ([1], 5), ([2], 3), ([0, 1], 4), ([0, 2], 2)])
def test_removing_some_delays_leaves_the_time_of_the_others(serve, removed, left):
    farm = paused(serve, amp())
    client = farm.connect("amp")
    delays = [farm.fault("amp", "delay", direction="from_device", parameters={"time": time})
              for time in ("1s", "2s", "4s")]
    deliver(farm, client, VOLUME)
    farm.rpc("RemoveFaults", ids=[delays[index] for index in removed])
    farm.advance(left - 0.001)
    assert not client.pending()
    farm.advance(0.001)
    assert client.read_until() == VOLUME_IS


def test_a_client_that_half_closes_after_a_split_write_is_answered_after_the_commit(serve):
    farm = paused(serve, amp(), durable=True)
    farm.fault("amp", "split", direction="to_device", parameters={"gap": "0s"})
    # Many times, because a quick commit can come before the end of the input is seen.
    for volume in range(-39, -10):
        client = farm.connect("amp", "tcp")
        client.send(b"@VOL:1\r")
        client.socket.shutdown(socket.SHUT_WR)
        assert client.read_until() == b"@VOL:%d\r" % volume
        assert client.read_some() == b""


def test_removing_a_fault_answers_while_a_flooding_client_is_held_up(serve):
    farm = paused(serve, amp())
    client = farm.connect("amp", "tcp")
    fault = farm.fault("amp", "delay", direction="to_device", parameters={"time": "1h"})
    client.send(POWER * 2000)
    until(lambda: farm.hits(fault) > 256)
    assert int(farm.rpc("RemoveFaults", ids=[fault])["faults"][0]["hits"]) < 2000
    assert client.read(len(POWER_IS) * 2000) == POWER_IS * 2000


def test_a_fault_on_the_mcu_port_strikes_what_passes_through(serve):
    farm = paused(serve, module(endpoints=["udp://127.0.0.1:0", "mcu=tcp"]))
    lan, mcu = farm.connect("module", "udp"), farm.connect("module", port="mcu")
    farm.fault("module", "duplicate", match={"port": "mcu", "command": "data"})
    data = packet(b"\x10\xAA")
    lan.send(data)
    assert mcu.read(10 + 8)[10:] == data * 2
    assert frames(farm, name="data") == [data, data]


def test_the_reference_lists_every_kind_with_its_parameters_and_defaults():
    kinds = json.loads(wirefarm("fault", "kinds", "--json").stdout)["fault_kinds"]
    actual = {kind["name"]: [f"{spec['name']}={spec.get('initial', '')}"
                             for spec in kind["parameters"]] for kind in kinds}
    section = (ROOT / "docs/faults.md").read_text().split("\n## Kinds\n")[1].split("\n## ")[0]
    rows = re.findall(r"^\| `(\w+)` \|([^|]*)\|", section, re.MULTILINE)
    assert {name: re.findall(r"`(\w+=[^`]*)`", cell) for name, cell in rows} == actual
