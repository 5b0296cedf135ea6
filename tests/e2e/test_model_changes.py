"""Replacing a model under its devices, and what is stored of models."""
import copy
import signal

import pytest

from clients import until
from described import TCP, fleet_of, model_of, say

FIRST = model_of("""
    properties:
      - {name: volts, type: number, initial: 230, stored: true}
      - {name: mode, type: text, initial: eco, stored: true}
    memories: [{name: flash, size: 600, erased: 255, stored: true}]
    faults: [{name: sulk}]
    rules:
      - {request: "V?", fault: sulk, reply: "NO"}
      - {request: "V?", reply: "{volts}"}
""")


def edited(change):
    model = copy.deepcopy(FIRST)
    change(model)
    return model


def put(farm, model, **more):
    return [each["text"] for each in farm.rpc("PutModel", model=model, **more)["warnings"]]


def by_apply(farm, model):
    return [each["text"] for each in farm.rpc("ApplyFleet", fleet=fleet_of(model))["warnings"]]


def by_restart(farm, model):
    farm.write_fleet(fleet_of(model))
    farm.restart().stop()  # Only then is the log known to be whole.
    losses = [line for line in farm.log().splitlines() if " loses " in line]
    farm.start()
    return losses


@pytest.fixture
def farm(serve):
    farm = serve(fleet_of(FIRST), durable=True)
    farm.rpc("WriteMemory", target="d", memory="flash", offset=90, data="AQID" * 7)
    return farm


@pytest.mark.parametrize("replace", [put, by_apply])
def test_client_stays_and_spent_faults_stay_spent(farm, replace):
    client = farm.connect("d")
    farm.fault("d", "sulk", count=1)
    farm.set("d", volts=12)
    assert say(client, "V?") == "NO"
    assert replace(farm, edited(lambda model: model["rules"][1].update(reply="{volts} V"))) == []
    assert say(client, "V?") == "12 V"
    assert [entry["name"] for entry in farm.journal(kinds=["frame"])] == ["V?"] * 4


def test_same_model_again_restarts_nothing_and_a_bad_one_changes_nothing(farm):
    moved = farm.directory / "moved.yaml"
    moved.write_text("\n\n" + farm.fleet_file.read_text())
    assert "1 unchanged" in farm.cli("apply", moved).stdout
    bad = edited(lambda model: model.update(script="x = = 1"))
    assert "script:1:" in farm.refusal("PutModel", model=bad)[1]
    assert farm.journal(kinds=["power"]) == [] and say(farm.connect("d"), "V?") == "230"


def test_ports_keep_their_clients_when_they_move(serve):
    ports = [{"name": name, "framing": {"end": "\n"}} for name in ("a", "b", "c")]
    model = {"name": "m", "ports": ports, "script": "function on_frame(_, port) return port end"}
    farm = serve(fleet_of(model, endpoints=[f"b={TCP}", f"c={TCP}"]))
    client = farm.connect("d", port="b")
    [warning] = put(farm, model | {"ports": ports[1::-1]})
    assert "endpoint c=" in warning and say(client, "") == "b"


@pytest.mark.parametrize("replace", [put, by_apply, by_restart])
def test_new_initial_and_erased_leave_what_is_stored(farm, replace):
    def change(model):
        model["properties"][0]["initial"] = 110
        model["memories"][0]["erased"] = 0

    farm.rpc("SaveSnapshot", name="before")
    warnings = replace(farm, edited(change))
    assert replace is by_restart or "keeps the volts" in warnings[0]
    for _ in range(2):
        assert farm.get("d", "volts") == 230 and farm.memory("d", "flash", 599) == b"\xff"
        farm.write_fleet(fleet_of(edited(change)))
        farm.restart()
    farm.rpc("FactoryReset", target="d")
    assert farm.restart().get("d", "volts") == 110 and farm.memory("d", "flash", 599) == b"\0"
    farm.rpc("RestoreSnapshot", name="before")
    assert farm.rpc("GetModel", name="m")["model"]["memories"][0]["erased"] == 255


@pytest.mark.parametrize("replace", [put, by_apply, by_restart])
@pytest.mark.parametrize("change, lost", [
    (lambda model: model["properties"].pop(), "mode: there is no such property"),
    (lambda model: model["properties"][1].update(type="integer", initial=0), "not 'eco'"),
    (lambda model: model["properties"][1].update(stored=False), "mode: it is not stored"),
    (lambda model: model["memories"][0].update(size=100), "flash: only its first 100"),
])
def test_what_no_longer_fits_is_named_or_refused(farm, replace, change, lost):
    assert lost in farm.refusal("PutModel", model=edited(change), strict=True)[1]
    assert farm.get("d", "mode") == "eco"
    [warning] = replace(farm, edited(change))
    assert lost in warning
    assert farm.memory("d", "flash", 89, 11) == b"\xff" + b"\1\2\3" * 3 + b"\1"


def test_smaller_memory_that_loses_only_erased_bytes_is_no_loss(farm):
    assert put(farm, edited(lambda model: model["memories"][0].update(size=111))) == []


def test_model_from_the_api_comes_back_and_cannot_go_while_in_use(serve):
    farm = serve(durable=True)
    put(farm, FIRST)
    farm.rpc("CreateDevice", device=fleet_of(FIRST)["devices"][0])
    farm.set("d", volts=5)
    farm.rpc("SaveSnapshot", name="with")
    assert say(farm.restart().connect("d"), "V?") == "5"
    assert farm.refusal("DeleteModel", name="m") == ("FAILED_PRECONDITION",
                                                     "the model m is in use, by d")
    farm.rpc("DeleteDevices", target="d")
    farm.rpc("DeleteModel", name="m")
    assert farm.restart().refusal("GetModel", name="m")[0] == "NOT_FOUND"
    farm.rpc("RestoreSnapshot", name="with")
    assert say(farm.restart().connect("d"), "V?") == "5"


def test_devices_wait_with_their_state_while_the_file_lacks_their_model(farm):
    farm.rpc("CreateDevice", device={"name": "made", "model": "m"})
    farm.set("*", volts=7)
    farm.write_fleet({})
    farm.restart(signal.SIGTERM)
    until(lambda: "made is not started: its model m is gone" in farm.log())
    farm.write_fleet(fleet_of(FIRST))
    assert [farm.restart().get(name, "volts") for name in ("d", "made")] == [7, 7]


def test_users_model_hides_the_librarys_until_a_fleet_drops_it(serve):
    fleet = fleet_of(FIRST | {"name": "loopback"})
    farm = serve(fleet)
    client = farm.connect("d")
    assert say(client, "V?") == "230"
    farm.rpc("ApplyFleet", fleet={"devices": fleet["devices"]})
    assert say(client, "V?") == "V?"
    assert "built-in" in farm.refusal("PutModel", model={"name": "sr"})[1]
