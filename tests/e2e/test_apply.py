"""Applying a fleet is atomic and repeatable."""
import os
import socket

import pytest

from clients import Stream
from fleets import SYNC, fleet, ip71x, lan, names, sr

PLANT = fleet(sr("amp", "tcp", "pty", properties={"volume": -30}), sr("spare"),
              ip71x(count=2, bus="net"), buses=[lan()], links=[{"a": "module-1.mcu", "b": "spare"}])


def apply(farm, wanted, **options):
    """The counts that are not zero."""
    return {key: count for key, count in farm.rpc("ApplyFleet", fleet=wanted, **options).items()
            if count}


def shape(farm):
    endpoints = [(entry["id"], entry["url"], entry["problem"])
                 for entry in farm.rpc("ListEndpoints")["endpoints"]]
    return (names(farm), endpoints, farm.rpc("ListLinks"), farm.rpc("ListFaults"),
            farm.rpc("GetProperties", target="*"), sorted(os.listdir(farm.directory / "pty")))


def test_same_fleet_changes_nothing_and_keeps_connections_and_state(serve):
    farm = serve(PLANT, durable=True)
    clients = [farm.connect("amp", "tcp"), farm.connect("amp", "pty")]
    farm.set("amp", volume=-20)
    before = shape(farm)
    for _ in range(2):
        assert apply(farm, PLANT) == {"unchanged": 5}
        assert shape(farm) == before
    assert [client.ask(b"@VOL:?\r") for client in clients] == [b"@VOL:-20\r"] * 2
    assert farm.connect("module-2").ask(SYNC) == SYNC


def test_edit_changes_only_what_was_edited(serve):
    farm = serve(fleet(sr("amp", "tcp", "pty", count=2, properties={"volume": -30}), sr("old")))
    amp, old = farm.connect("amp-1", "tcp"), farm.connect("old")
    assert old.ask(b"@PWR:?\r") == b"@PWR:2\r"
    assert amp.ask(b"@TOB:0+02\r") == b"@TOB:+02\r"
    wanted = fleet(sr("amp", "tcp", count=3, properties={"volume": -10}, labels={"room": "lab"}))
    assert apply(farm, wanted) == {"created": 1, "updated": 2, "removed": 1}
    assert (amp.ask(b"@VOL:?\r"), amp.ask(b"@TOB:?\r")) == (b"@VOL:-10\r", b"@TOB:+02\r")
    assert old.read_some() == b""
    assert names(farm, "room=lab") == ["amp-1", "amp-2", "amp-3"]
    assert os.listdir(farm.directory / "pty") == []


@pytest.mark.parametrize("mistake, code", [
    ({"devices": [sr("z", properties={"volume": 99})]}, "INVALID_ARGUMENT"),
    ({"devices": [ip71x("z", bus="nett")]}, "NOT_FOUND"),
    ({"devices": [sr("z", "BUSY")]}, "FAILED_PRECONDITION"),
    ({"links": [{"a": "amp", "b": "nobody"}]}, "NOT_FOUND"),
    ({"faults": [{"target": "amp", "kind": "gremlin"}]}, "INVALID_ARGUMENT")])
def test_fleet_with_one_mistake_changes_nothing(serve, mistake, code):
    farm = serve(PLANT, durable=True)
    amp = farm.connect("amp", "pty")
    before = shape(farm)
    with socket.create_server(("127.0.0.1", 0)) as holder:
        busy = f"tcp://127.0.0.1:{holder.getsockname()[1]}"
        more = [{**device, "endpoints": [url.replace("BUSY", busy) for url in device["endpoints"]]}
                for device in mistake.get("devices", [])]
        devices = [sr("amp", "udp", properties={"volume": -1}), sr("new", "pty"), *more]
        assert farm.refusal("ApplyFleet", fleet={**mistake, "devices": devices})[0] == code
    assert shape(farm) == before
    assert amp.ask(b"@VOL:?\r") == b"@VOL:-30\r"
    assert farm.connect("spare").ask(b"@PWR:?\r") == b"@PWR:2\r"
    assert farm.connect("module-2").ask(SYNC) == SYNC
    assert names(farm.restart()) == before[0]


def test_devices_may_swap_their_ports_and_symlinks(serve):
    farm = serve(fleet(sr("a", "tcp", "pty:one"), sr("b", "tcp", "pty:two")))
    first, second, one = farm.url("a"), farm.url("b"), farm.url("a", "pty")
    apply(farm, fleet(sr("a", second, "pty:two"), sr("b", first, "pty:one")))
    farm.set("b", volume=-2)
    for url in first, one:
        with Stream(url) as amp:
            assert amp.ask(b"@VOL:?\r") == b"@VOL:-02\r"


def test_device_may_change_its_model_and_a_bus_its_subnet(serve):
    farm = serve(PLANT, durable=True)
    wanted = fleet(ip71x("amp", "pty"), ip71x(count=2, bus="net"),
                   buses=[lan(subnet="127.0.8.0/24")])
    assert apply(farm, wanted) == {"updated": 4, "removed": 1}
    assert farm.connect("amp").ask(SYNC, end=b"\xFE") == SYNC
    assert farm.connect("module-2", "udp://127.0.8.2:").ask(SYNC) == SYNC
    assert apply(farm, wanted) == {"unchanged": 4}


def test_apply_spares_devices_made_one_by_one_and_with_keep_everything(serve):
    farm = serve(fleet(sr("filed")))
    farm.rpc("CreateDevice", device=sr("made"))
    assert apply(farm, fleet(sr("applied")), keep_others=True) == {"created": 1}
    assert apply(farm, {}) == {"removed": 2}
    assert names(farm) == ["made"]
    assert farm.refusal("ApplyFleet") == ("INVALID_ARGUMENT", "fleet: the fleet is missing")


def test_applied_changes_survive_a_restart_and_a_removed_device_returns_with_its_state(serve):
    farm = serve(fleet(sr(properties={"volume": -30})), durable=True)
    wanted = fleet(sr(properties={"volume": -10}), sr("new"))
    apply(farm, wanted)
    farm.set("new", volume=-5)
    assert names(farm.restart()) == ["amp", "new"] and farm.get("amp", "volume") == -10
    apply(farm, fleet(sr()))
    assert names(farm.restart()) == ["amp"]
    apply(farm, wanted)
    assert farm.get("new", "volume") == -5


def test_faults_of_a_fleet_are_replaced_and_not_piled_up(serve):
    wanted = fleet(sr(), faults=[{"target": "amp", "kind": "drop"}])
    farm = serve(wanted)
    apply(farm, wanted)
    assert len(farm.rpc("ListFaults")["faults"]) == 1
    apply(farm, fleet(sr()))
    assert farm.connect("amp").ask(b"@PWR:?\r") == b"@PWR:2\r"
