"""Snapshots and Reset: the ways back to a known state."""
import pytest

from scripting import (NET, POWER, POWER_IS, SYNC, VOLUME, VOLUME_IS, WRITTEN, amp, deliver,
                       eeprom_write, fault_ids, is_powered, module, now, on_streams, paused)


def device_names(farm):
    return [device["name"] for device in farm.rpc("ListDevices")["devices"]]


def snapshot_names(farm):
    return [snapshot["name"] for snapshot in farm.rpc("ListSnapshots")["snapshots"]]


@pytest.mark.parametrize("durable", [False, True])
def test_restore_returns_stored_state_power_cycles_and_keeps_clients(serve, durable):
    farm = paused(serve, amp(), module(bus="net", endpoints=[]), buses=[NET], durable=durable)
    tcp, pty, lan = farm.connect("amp", "tcp"), farm.connect("amp", "pty"), farm.connect("module")
    assert tcp.ask(b"@VOL:1\r") + tcp.ask(b"@AST:2\r") == b"@VOL:-39\r@AST:2\r"
    assert lan.ask(eeprom_write(0, b"old")) == WRITTEN
    farm.cli("snapshot", "save", "good")

    assert pty.ask(b"@VOL:1\r") == b"@VOL:-38\r"
    assert lan.ask(eeprom_write(0, b"new")) == lan.ask(eeprom_write(0x1000, b"new")) == WRITTEN
    farm.power("module", "off")
    cursor = farm.cursor()
    farm.cli("snapshot", "restore", "good")

    assert tcp.ask(VOLUME) == pty.ask(VOLUME) == b"@VOL:-39\r"
    assert tcp.ask(b"@AST:?\r") == b"@AST:0\r"
    assert lan.ask(SYNC) == SYNC
    assert farm.memory("module", "eeprom").rstrip(b"\xFF") == b"old"
    power = farm.journal(cursor, selector="amp", kinds=["power"])
    assert [entry["name"] for entry in power] == ["off", "on"]


def test_restore_returns_the_fleets_devices_and_links(serve):
    farm = paused(serve, amp(labels={"room": "lab"}), module(), module(name="peer"),
                  links=[{"a": "module.mcu", "b": "peer.mcu"}])
    farm.set("amp", volume=-10)
    links = farm.rpc("ListLinks")["links"]
    farm.cli("snapshot", "save", "good")
    farm.cli("rm", "amp")
    farm.cli("rm", "peer")
    farm.cli("add", "sr", "extra")
    farm.cli("snapshot", "restore", "good")
    assert device_names(farm) == ["amp", "module", "peer"]
    assert farm.connect("room=lab", "pty").ask(VOLUME) == b"@VOL:-10\r"
    assert farm.rpc("ListLinks")["links"] == links != []


def test_a_snapshot_and_its_restoring_both_survive_a_kill(serve):
    farm = paused(serve, amp(properties={"volume": -30}), module(bus="net", endpoints=[]),
                  buses=[NET], durable=True)
    farm.cli("add", "sr", "extra", "volume=-5")
    farm.set("amp", volume=-10)
    assert farm.connect("module").ask(eeprom_write(0, b"old")) == WRITTEN
    farm.cli("snapshot", "save", "good")
    farm.set("amp", volume=-20)
    assert farm.connect("module").ask(eeprom_write(0, b"newer")) == WRITTEN
    farm.cli("rm", "extra")
    farm.restart()

    urls = farm.rpc("ListEndpoints")["endpoints"]
    farm.cli("snapshot", "restore", "good")
    assert farm.rpc("ListEndpoints")["endpoints"] == urls
    farm.restart()
    assert (farm.get("amp", "volume"), farm.get("extra", "volume")) == (-10, -5)
    assert farm.memory("module", "eeprom").rstrip(b"\xFF") == b"old"
    assert farm.connect("module").ask(SYNC) == SYNC


def test_restore_restarts_once_the_devices_between_those_that_came_and_went(serve):
    farm = paused(serve, amp(count=12, endpoints=[]), durable=True,
                  links=[{"a": "amp-4", "b": "amp-5"}])
    for number in range(1, 13):
        farm.set(f"amp-{number}", volume=-number)
    names = device_names(farm)
    farm.cli("snapshot", "save", "good")
    farm.set("*", volume=-30)
    farm.cli("rm", "amp-2")
    for extra in ["aaa", "amp-7a", "zzz"]:
        farm.cli("add", "sr", extra)
    cursor = farm.cursor()
    farm.cli("snapshot", "restore", "good")

    for name in ["amp-1", "amp-3", "amp-4", "amp-8", "amp-12"]:
        power = farm.journal(cursor, selector=name, kinds=["power"])
        assert [entry["name"] for entry in power] == ["off", "on"]
    for _ in range(2):
        assert device_names(farm) == names
        assert [-farm.get(name, "volume") for name in names] == list(range(1, 13))
        assert len(farm.rpc("ListLinks")["links"]) == 1
        farm.restart()


def test_restore_restarts_devices_in_the_order_of_their_names(serve):
    models = {"a": "sr", "b": "ip71x", "c": "sr", "d": "ip71x", "e": "webchip"}
    farm = serve({"devices": [{"name": name, "model": model} for name, model in models.items()]})
    farm.cli("snapshot", "save", "good")
    cursor = farm.cursor()
    farm.cli("snapshot", "restore", "good")
    power = farm.journal(cursor, kinds=["power"])
    assert [entry["device"] for entry in power if entry["name"] == "off"] == list("abcde")


def test_ephemeral_snapshots_end_with_the_server(serve):
    farm = paused(serve, amp())
    farm.cli("snapshot", "save", "good")
    assert snapshot_names(farm) == ["good"]
    assert snapshot_names(farm.restart()) == []


def test_snapshots_are_listed_replaced_and_deleted_by_name(serve):
    farm = paused(serve, amp(count=2))
    farm.cli("snapshot", "save", "second")
    farm.cli("snapshot", "save", "first")
    rows = [line.split() for line in farm.cli("snapshot", "ls").stdout.splitlines()[1:]]
    assert [(row[0], row[2]) for row in rows] == [("first", "2"), ("second", "2")]

    farm.set("amp-1", volume=-1)
    assert "already" in farm.cli("snapshot", "save", "first", code=1).stderr
    farm.cli("snapshot", "save", "first", "--replace")
    for name, volume in [("second", -40), ("first", -1)]:
        farm.cli("snapshot", "restore", name)
        assert farm.get("amp-1", "volume") == volume

    farm.cli("snapshot", "rm", "second")
    assert "first" in farm.cli("snapshot", "restore", "frist", code=1).stderr
    assert farm.refusal("DeleteSnapshot", name="second")[0] == "NOT_FOUND"
    assert farm.refusal("SaveSnapshot", name="../x")[1].startswith("name: ")
    assert snapshot_names(farm) == ["first"]


@on_streams
def test_reset_clears_faults_journal_findings_timers_and_queued_output(serve, kind):
    farm = paused(serve, amp())
    client = farm.connect("amp", kind)
    assert client.ask(b"@SLP:0001\r") + client.ask(b"@XYZ:1\r") == b"@SLP:001\r@\x15\r"
    farm.fault("amp", "delay", direction="from_device", count=1)
    deliver(farm, client, b"@VOL:1\r")
    farm.fault("amp", "delay", direction="to_device")
    deliver(farm, client, b"@VOL:1\r")
    farm.fault("amp", "reboot", start="10s")
    cursor = farm.cursor()

    response = farm.rpc("Reset")
    farm.advance(3600)
    assert (fault_ids(farm), farm.journal(), farm.findings()) == ([], [], [])
    assert int(response["journal_cursor"]) == farm.cursor() >= cursor
    assert farm.rpc("QueryJournal")["missed"] == "0"
    assert client.ask(POWER) + client.ask(VOLUME) == POWER_IS + b"@VOL:-39\r"
    assert now(farm) == 3600


@pytest.mark.parametrize("effect", ["unplug", "flap", "hang", "reboot", "blackhole"])
def test_reset_ends_an_outage(serve, effect):
    farm = paused(serve, amp(), amp(name="off"))
    farm.fault("amp", effect)
    farm.power("off", "off")
    farm.cli("reset")
    assert farm.connect("amp", "pty").ask(POWER) == POWER_IS
    assert is_powered(farm, "off")


def test_a_factory_reset_of_the_farm_is_committed(serve):
    farm = paused(serve, amp(), module(), durable=True)
    farm.set("amp", volume=-1)
    assert farm.connect("module", "udp").ask(eeprom_write(0, b"A")) == WRITTEN
    farm.cli("reset", "--factory")
    farm.restart()
    assert farm.connect("amp").ask(VOLUME) == VOLUME_IS
    assert farm.memory("module", "eeprom", 0, 1) == b"\xFF"


def test_reset_puts_back_the_fleets_faults_only_if_asked(serve):
    once = {"id": "once", "target": "amp", "kind": "drop", "count": 1}
    farm = paused(serve, amp(), faults=[once])
    client = farm.connect("amp")
    deliver(farm, client, POWER)
    farm.cli("reset")
    assert fault_ids(farm) == []
    farm.cli("reset", "--fleet-faults")
    assert farm.hits("once") == 0
    assert client.ask(POWER + VOLUME) == VOLUME_IS
