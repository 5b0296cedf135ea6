"""Which frames a fault strikes: targets, triggers, seeds, and faults that are refused."""
import random

import pytest

from clients import Datagrams, address_of
from harness import wirefarm
from scripting import (FIND, NET, POWER, POWER_IS, SYNC, VOLUME, VOLUME_IS, WRITTEN, amp, answered,
                       deliver, eeprom_read, eeprom_write, fault_ids, module, on_all_transports,
                       packet, paused, receive)

DROP_READS = {"target": "module", "kind": "drop", "direction": "from_device",
              "match": {"command": "eeprom_read"}}
FLAKY = {**DROP_READS, "probability": 0.5}


def is_struck(client):
    """Whether a fault that duplicates replies covers this client."""
    client.send(VOLUME + POWER)
    return client.read_until(POWER_IS) == VOLUME_IS * 2 + POWER_IS


@pytest.mark.parametrize("target, struck", [
    ("amp-1", {"amp-1/tcp", "amp-1/pty"}),
    ("amp-2/pty", {"amp-2/pty"}),
    ("amp-*", {"amp-1/tcp", "amp-1/pty", "amp-2/tcp", "amp-2/pty"}),
    ("amp-2,hall", {"amp-2/tcp", "amp-2/pty", "hall/tcp", "hall/pty"}),
    ("room=hall", {"hall/tcp", "hall/pty"}),
    ("model=sr,room!=lab", {"hall/tcp", "hall/pty"})])
def test_a_target_strikes_its_endpoints_and_no_others(serve, target, struck):
    farm = paused(serve, amp(count=2, labels={"room": "lab"}),
                  amp(name="hall", labels={"room": "hall"}))
    farm.fault(target, "duplicate", direction="from_device", match={"command": "VOL"})
    ids = [endpoint["id"] for endpoint in farm.rpc("ListEndpoints")["endpoints"]]
    assert {id_ for id_ in ids if is_struck(farm.connect(*id_.split("/")))} == struck


def test_a_fault_on_a_bus_strikes_its_members_there_and_not_on_their_other_ports(serve):
    farm = paused(serve, module(count=2, bus="net", endpoints=["mcu=tcp"]), buses=[NET])
    mcu = farm.connect("module-1", port="mcu")
    fault = farm.fault("net", "duplicate", direction="from_device")
    mcu.send(eeprom_write(0, b"A") + eeprom_read(0, 1))
    assert mcu.read(10) == WRITTEN + packet(b"\xFF\xCEA")
    with Datagrams() as gateway:
        gateway.send(FIND, ("127.255.255.255", address_of(farm.url("net"))[1]))
        senders = sorted(gateway.receive_from()[1][0] for _ in range(4))
    assert senders == ["127.0.9.1"] * 2 + ["127.0.9.2"] * 2
    assert farm.hits(fault) == 2


def test_a_selector_takes_hold_of_devices_made_later(serve):
    farm = paused(serve, amp())
    farm.fault("amp*", "duplicate", direction="from_device", match={"command": "VOL"})
    farm.rpc("CreateDevice", device=amp(name="amp2"))
    assert is_struck(farm.connect("amp2"))


def test_faults_in_the_create_call_hold_from_the_first_byte_and_end_with_the_devices(serve):
    farm = paused(serve, amp(name="amp-9"))
    farm.rpc("CreateDevice", device=amp(count=2), faults=[
        {"kind": "duplicate", "direction": "from_device", "match": {"command": "VOL"}, "count": 1}])
    assert [is_struck(farm.connect(f"amp-{number}")) for number in (1, 2, 9)] == [True, True, False]
    farm.rpc("DeleteDevices", target="amp-1,amp-2")
    assert fault_ids(farm) == []


def test_a_bad_fault_in_the_create_call_creates_nothing(serve):
    farm = paused(serve)
    code, message = farm.refusal("CreateDevice", device=amp(),
                                 faults=[{"kind": "drop"}, {"kind": "deaf_to_find"}])
    assert (code, message.split(":")[0]) == ("INVALID_ARGUMENT", "faults[1].kind")
    assert (farm.rpc("ListDevices")["total"], fault_ids(farm)) == (0, [])


@pytest.mark.parametrize("trigger, lost", [
    ({}, range(1, 11)),
    ({"count": 2}, [1, 2]),
    ({"after": 7}, [8, 9, 10]),
    ({"every": 3}, [3, 6, 9]),
    ({"after": 1, "every": 2, "count": 3}, [3, 5, 7]),
    ({"probability": 0}, []),
    ({"probability": 1}, range(1, 11)),
    ({"direction": "to_device", "match": {"command": "*_READ", "fields": {"count": "0x04"}}}, [4]),
    ({"direction": "to_device", "match": {"fields": {"count": "1*"}}}, [1, 10]),
    ({"direction": "to_device", "match": {"bytes": "CE 00 00 05"}}, [5]),
    ({"direction": "to_device", "match": {"text": "\t"}}, [9]),
    ({"match": {"port": "mcu"}}, [])])
def test_a_trigger_in_the_fleet_file_picks_frames_from_the_first(serve, trigger, lost):
    farm = paused(serve, module(), faults=[{**DROP_READS, "id": "lossy", **trigger}])
    assert set(range(1, 11)) - set(answered(farm.connect("module", "udp"), 10)) == set(lost)
    assert farm.hits("lossy") == len(farm.journal(kinds=["fault"])) == len(lost)


def test_a_window_opens_and_closes_on_time(serve):
    farm = paused(serve, module())
    client = farm.connect("module", "udp")
    farm.advance(100)
    farm.rpc("AddFault", fault={**DROP_READS, "start": "2s", "duration": "3s"})
    replies = []
    for step in (1.999, 0.001, 2.999, 0.001):
        farm.advance(step)
        replies.append(answered(client, 1))
    assert replies == [[1], [], [], [1]]


def test_the_end_of_a_window_ends_an_outage(serve):
    farm = paused(serve, amp())
    client = farm.connect("amp")
    farm.fault("amp", "hang", start="1s", duration="1s")
    assert client.ask(POWER) == POWER_IS
    farm.advance(1)
    deliver(farm, client, POWER)
    farm.advance(1)
    assert client.ask(VOLUME) == VOLUME_IS


@on_all_transports
def test_one_fault_drops_only_the_reply_to_the_third_eeprom_write(serve, kind):
    farm = paused(serve, module())
    client = farm.connect("module", kind)
    added = farm.cli("fault", "add", "module", "drop", "direction=from_device",
                     "command=eeprom_write", "after=2", "count=1")
    for address in range(5):
        client.send(eeprom_write(address, b"W"))
        client.send(SYNC)
        for reply in [SYNC] if address == 2 else [WRITTEN, SYNC]:
            assert receive(client, len(reply)) == reply
    assert farm.memory("module", "eeprom", 0, 5) == b"WWWWW"
    assert farm.cli("fault", "ls").stdout.splitlines()[1].split() == [
        added.stdout.strip(), "module", "drop", "1", "direction=from_device",
        "command=eeprom_write", "after=2", "count=1"]


def test_each_device_counts_for_itself(serve):
    farm = paused(serve, module(count=2), faults=[{**DROP_READS, "target": "*", "every": 2}])
    assert [answered(farm.connect(f"module-{n}", "udp"), 3) for n in (1, 2)] == [[1, 3]] * 2


def test_faults_strike_the_same_frames_however_tcp_cuts_them(serve):
    farm = paused(serve, module(), faults=[{**FLAKY, "direction": "to_device"}])
    expected = answered(farm.connect("module", "udp"), 20)
    assert 0 < len(expected) < 20
    stream = b"".join(eeprom_read(0, count) for count in range(1, 21)) + SYNC
    client, cuts = farm.connect("module", "tcp"), random.Random(1)
    for largest in (1, 10, 1000):
        farm.rpc("Reset", restore_fleet_faults=True)
        rest = stream
        while rest:
            size = cuts.randint(1, largest)
            client.send(rest[:size])
            farm.advance(0)
            rest = rest[size:]
        replies = b"".join(packet(b"\xFF\xCE", b"\xFF" * count) for count in expected)
        assert client.read_until(SYNC) == replies + SYNC


def test_one_seed_drops_the_same_frames_in_any_fleet_and_another_seed_others(serve):
    alone = paused(serve, module(), faults=[FLAKY], seed=7)
    expected = answered(alone.connect("module", "udp"), 60)
    assert 15 < len(expected) < 45

    crowded = paused(serve, amp(), module(name="a"), module(), seed=7, faults=[
        {**FLAKY, "target": "a"}, {"target": "*", "kind": "delay", "parameters": {"time": "0s"}},
        FLAKY])
    assert answered(crowded.connect("a", "udp"), 60) != expected
    assert answered(crowded.connect("module", "tcp"), 60, pipelined=True) == expected

    other = paused(serve, module(), faults=[FLAKY], seed=7, flags=["--seed", 8])
    client = other.connect("module", "udp")
    assert answered(client, 60) != expected
    other.cli("reset", "--seed", 7, "--fleet-faults")
    assert answered(client, 60) == expected


def test_a_random_seed_is_printed_and_repeats_the_run(serve):
    first = paused(serve, module(), faults=[FLAKY], flags=["--seed", "random"])
    seed, = (line.split()[1] for line in first.log().splitlines() if line.startswith("Seed"))
    second = paused(serve, module(), faults=[FLAKY], flags=["--seed", seed])
    assert (answered(first.connect("module", "udp"), 60)
            == answered(second.connect("module", "udp"), 60))


def test_a_bad_fault_is_refused_with_its_field(serve):
    farm = paused(serve, amp(), module())
    farm.fault("amp", "drop", id="mine")
    for fault, field, hint in [
        ({"kind": "dorp"}, "kind", "drop"),
        ({"kind": ""}, "kind", "missing"),
        ({"kind": "bad_checksum"}, "kind", "bad_checksum"),
        ({"target": ""}, "target", "missing"),
        ({"target": "anp"}, "target", "amp"),
        ({"target": "amp/udp"}, "target", "amp/tcp"),
        ({"target": "room=attic"}, "target", "no device"),
        ({"direction": "up"}, "direction", "to_device"),
        ({"probability": 1.5}, "probability", "0 to 1"),
        ({"probability": "NaN"}, "probability", "0 to 1"),
        ({"count": 0}, "count", "at least 1"),
        ({"start": "-1s"}, "start", ""),
        ({"id": "mine"}, "id", "already"),
        ({"id": "12"}, "id", "numbers"),
        ({"match": {"bytes": "4G"}}, "match.bytes", "hexadecimal"),
        ({"match": {"port": "seral"}}, "match.port", "serial"),
        ({"parameters": {"probabilty": 0.5}}, "parameters.probabilty", "keys of the fault itself"),
        ({"kind": "delay", "parameters": {"tme": "1s"}}, "parameters.tme", "time"),
        ({"kind": "delay", "parameters": {"time": "soon"}}, "parameters.time", "duration"),
        ({"kind": "split", "parameters": {"size": 0}}, "parameters.size", "1 to 65535"),
        ({"kind": "bit_rot", "parameters": {"memory": "rom"}}, "parameters.memory", "presets"),
        ({"kind": "bit_rot", "target": "*", "parameters": {"offset": 100}}, "parameters.offset",
         "100 bytes"),
    ]:
        _, message = farm.refusal("AddFault", fault={"target": "amp", "kind": "drop", **fault})
        assert message.startswith(f"fault.{field}: ") and hint in message, message
    assert farm.refusal("RemoveFaults", ids=["mine", "other"])[0] == "NOT_FOUND"
    assert fault_ids(farm) == ["mine"]


def test_a_device_takes_64_faults(serve):
    farm = paused(serve, amp())
    for _ in range(64):
        farm.fault("amp", "duplicate", direction="from_device", parameters={"copies": 100})
    code, _ = farm.refusal("AddFault", fault={"target": "*", "kind": "drop"})
    assert code == "RESOURCE_EXHAUSTED"
    assert farm.connect("amp").ask(POWER) == POWER_IS


def test_a_bad_fault_in_a_file_is_refused_with_its_line(tmp_path):
    (tmp_path / "fleet.yaml").write_text("""\
devices:
  - {name: amp, model: sr}
faults:
  - {target: amp, kind: drop}
  - target: amp
    kind: delay
    parameters:
      jitter: lots
""")
    error = wirefarm("check", "fleet.yaml", cwd=tmp_path, code=1).stderr
    assert "fleet.yaml:8: " in error and "jitter" in error
