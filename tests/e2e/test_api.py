"""The gRPC calls that shape and drive the farm, with their status codes."""
import re

import grpc
import pytest

from clients import PATIENCE
from fleets import SYNC, await_client, endpoint, fleet, ip71x, lan, names, sr
from harness import encode
from stubs import ROOT

PLANT = fleet(sr(count=12, labels={"room": "lab"}),
              sr("hall", "tcp", "tcp", labels={"room": "hall"}),
              ip71x(bus="net"), buses=[lan()], links=[{"a": "module.mcu", "b": "hall"}])
AMPS = [f"amp-{number}" for number in range(1, 13)]

REFUSALS = {
    "INVALID_ARGUMENT": [
        ("CreateDevice", {}, "device.model: the model is missing"),
        ("CreateDevice", {"device": sr("a b")}, "device.name: 'a b' is not a name"),
        ("CreateDevice", {"device": sr("x", model="rs")}, "did you mean 'sr'"),
        ("CreateDevice", {"device": sr("x", count=0)}, "device.count"),
        ("CreateDevice", {"device": sr("x", bus="net")}, "takes ip71x devices, not sr"),
        ("CreateBus", {"bus": lan("x", "127.0.0.1")}, "is not a subnet"),
        ("CreateEndpoint", {"owner": "hall", "endpoint": "tcp://:70000"}, "not a port number"),
        ("CreateEndpoint", {"owner": "hall", "endpoint": "mcu=pty"}, "unknown port 'mcu'"),
        ("CreateEndpoint", {"owner": "net", "endpoint": "pty"}, "takes no endpoints"),
        ("CreateLink", {"link": {"a": "amp-1", "b": "amp-1.serial"}}, "two different ports"),
        ("ListDevices", {"selector": "=lab"}, "selector: "),
        ("DeleteDevices", {}, "target: name a device"),
        ("GetProperties", {"target": "hall", "names": ["volum"]}, "did you mean 'volume'"),
        ("SetProperties", {"target": "hall"}, "nothing to set"),
        ("SetProperties", {"target": "hall", "properties": {"bass": 7}}, "properties.bass: "),
        ("SetProperties", {"target": "hall", "properties": {"bass": 1.5}}, "properties.bass: "),
        ("SetProperties", {"target": "hall", "properties": {"bass": None}}, "has no value"),
        ("SetProperties", {"target": "*", "properties": {"bass": 1}}, "module: unknown property"),
        ("SetProperties", {"target": "module", "properties": {"written_name": ""}}, "read-only"),
        ("SetProperties", {"target": "net", "properties": {"port": 1}}, "only in a definition"),
        ("RunAction", {"target": "module", "action": "send_date"}, "did you mean 'send_data'"),
        ("RunAction", {"target": "module", "action": "send_data"}, "arguments"),
        ("ReadMemory", {"target": "amp-*", "memory": "presets"}, "it matches 12 devices"),
        ("ReadMemory", {"target": "module", "memory": "eeprom", "offset": 6145}, "do not fit"),
        ("WriteMemory", {"target": "module", "memory": "eeprom", "offset": 2**32 - 1,
                         "data": encode(b"ab")}, "do not fit"),
        ("SetPower", {"target": "hall", "state": "of"}, "state: unknown state"),
        ("SendBytes", {"target": "hall", "hex": "ABC"}, "hex: ")],
    "NOT_FOUND": [
        ("GetDevice", {"name": "hal"}, "did you mean 'hall'"),
        ("GetDevice", {"name": "net"}, "is not a device"),
        ("GetBus", {"name": "hall"}, "is not a bus"),
        ("GetEndpoint", {"id": "hall/udp"}, "unknown endpoint"),
        ("CreateDevice", {"device": ip71x("x", bus="nett")}, "did you mean 'net'"),
        ("CreateEndpoint", {"owner": "hal", "endpoint": "pty"}, "did you mean 'hall'"),
        ("DeleteDevices", {"target": "room=attic"}, "no device matches"),
        ("DeleteBuses", {"target": "nett"}, "unknown bus"),
        ("DeleteLink", {"end": "amp-1"}, "has no link"),
        ("FactoryReset", {"target": "hal"}, "unknown device")],
    "ALREADY_EXISTS": [
        ("CreateDevice", {"device": sr(count=13)}, "'amp-1' is taken"),
        ("CreateBus", {"bus": lan("hall")}, "'hall' is taken"),
        ("CreateLink", {"link": {"a": "amp-1", "b": "hall"}}, "hall.serial already has a link")],
    "FAILED_PRECONDITION": [
        ("DeleteBuses", {"target": "net"}, "module is still on the bus"),
        ("DeleteEndpoint", {"id": "module/udp"}, "comes with a bus"),
        ("RunAction", {"target": "module", "action": "send_data", "arguments": {"data": "01"}},
         "no master")],
}


def pages(farm, method, field, **request):
    found, token = [], ""
    while not found or token:
        page = farm.rpc(method, page_token=token, **request)
        found.append(page[field])
        token = page["next_page_token"]
    return found


def test_bad_calls_get_their_status_and_cause_and_change_nothing(serve):
    farm = serve(PLANT)
    before = farm.rpc("ListDevices"), farm.rpc("GetProperties", target="*")
    for status, calls in REFUSALS.items():
        for method, request, cause in calls:
            code, message = farm.refusal(method, **request)
            assert code == status and cause in message, (method, request, code, message)
    assert (farm.rpc("ListDevices"), farm.rpc("GetProperties", target="*")) == before


def test_server_and_models_describe_themselves(serve):
    farm = serve({**PLANT, "seed": 7})
    server = farm.rpc("GetServer")
    assert [server[key] for key in ("device_count", "bus_count", "seed", "ephemeral")] == [
        14, 1, "7", True]
    models = farm.rpc("ListModels")
    module = next(model for model in models["models"] if model["name"] == "ip71x")
    assert [port["name"] for port in module["ports"]] == ["lan", "mcu"]
    assert [(memory["name"], memory["size"]) for memory in module["memories"]] == [("eeprom", 6144)]
    assert all(spec["summary"] for model in models["models"] for spec in model["properties"])
    assert "lan" in [kind["name"] for kind in models["bus_kinds"]]


def test_selectors_take_names_globs_and_labels(serve):
    farm = serve(PLANT)
    for selector, expected in [
            ("", [*AMPS, "hall", "module"]), ("amp-1?", AMPS[9:]),
            ("hall,amp-2", ["amp-2", "hall"]),
            ("room=hall", ["hall"]), ("room!=lab", ["hall", "module"]), ("bus=net", ["module"]),
            ("model=sr, room=h*", ["hall"]), ("amp-[12],room=lab", AMPS[:2]), ("nobody", [])]:
        assert names(farm, selector) == expected, selector


@pytest.mark.parametrize("method, field, request_", [
    ("ListDevices", "devices", {}), ("ListEndpoints", "endpoints", {}),
    ("ListBuses", "buses", {}), ("GetProperties", "devices", {"target": "*"})])
def test_pages_add_up_to_the_whole(serve, method, field, request_):
    farm = serve({**PLANT, "buses": [lan(), lan("net2", "127.0.8.0/24")]})
    whole = farm.rpc(method, **request_)[field]
    for size in 1, 5:
        assert pages(farm, method, field, page_size=size, **request_) == [
            whole[start:start + size] for start in range(0, len(whole), size)]


def test_next_page_skips_nothing_when_devices_go_meanwhile(serve):
    farm = serve(PLANT)
    first = farm.rpc("ListDevices", selector="room=lab", page_size=4)
    assert first["total"] == 12
    farm.rpc("DeleteDevices", target="amp-[1-5]")
    second = farm.rpc("ListDevices", selector="room=lab", page_token=first["next_page_token"])
    assert [device["name"] for device in second["devices"]] == AMPS[5:]


def test_bus_is_created_filled_emptied_and_deleted(serve):
    farm = serve()
    assert farm.rpc("CreateBus", bus=lan())["bus"]["kind"] == "lan"
    created = farm.rpc("CreateDevice", device=ip71x(count=2, bus="net"))["devices"]
    assert [device["name"] for device in created] == ["module-1", "module-2"]
    assert farm.rpc("GetBus", name="net")["bus"]["device_count"] == 2
    assert farm.connect("module-2").ask(SYNC) == SYNC
    assert farm.rpc("DeleteDevices", target="bus=net") == {"device_count": 2}
    assert farm.rpc("DeleteBuses", target="net") == {"bus_count": 1}
    assert farm.rpc("ListEndpoints")["total"] == 0


def test_endpoints_come_and_go_without_disturbing_their_twins(serve):
    farm = serve(fleet(sr()))
    first = farm.connect("amp")
    await_client(farm, "amp/tcp")
    added = farm.rpc("CreateEndpoint", owner="amp", endpoint="tcp")["endpoint"]
    assert added == endpoint(farm, "amp/tcp.2") and not added["connected"]
    second = farm.connect("amp", added["url"])
    farm.rpc("DeleteEndpoint", id="amp/tcp")
    assert first.read_some() == b""
    assert second.ask(b"@PWR:?\r") == b"@PWR:2\r"
    for _ in range(15):
        farm.rpc("CreateEndpoint", owner="amp", endpoint="udp")
    assert farm.refusal("CreateEndpoint", owner="amp", endpoint="udp") == (
        "RESOURCE_EXHAUSTED", "the limit is 16 endpoints")


def test_properties_and_memories_are_written_for_every_match(serve):
    farm = serve(fleet(ip71x(count=2)))
    assert farm.rpc("SetProperties", target="*", properties={"name": "007", "baud": "9600"}) == {
        "device_count": 2}
    assert farm.rpc("GetProperties", target="module-2", names=["name", "baud"])["devices"][0][
        "properties"] == {"name": "007", "baud": 9600}
    farm.rpc("WriteMemory", target="*", memory="eeprom", offset=6142, data=encode(b"\0\1"))
    assert farm.memory("module-2", "eeprom", 6141) == b"\xFF\0\1"
    farm.rpc("FactoryReset", target="module-2")
    assert farm.memory("module-2", "eeprom") == b"\xFF" * 6144
    assert (farm.get("module-1", "name"), farm.get("module-2", "name")) == ("007", "IP71X")


def test_device_without_power_is_silent_and_forgets_only_what_is_volatile(serve):
    farm = serve(fleet(sr()))
    amp = farm.connect("amp")
    assert (amp.ask(b"@VOL:0-20\r"), amp.ask(b"@AST:1\r")) == (b"@VOL:-20\r", b"@AST:1\r")
    farm.power("amp", "off")
    assert not farm.rpc("GetDevice", name="amp")["device"]["powered"]
    amp.send(b"@AMT:2\r")
    farm.wait(name="AMT")
    assert farm.refusal("SendBytes", target="amp", text="x")[0] == "FAILED_PRECONDITION"
    farm.power("amp", "on")
    assert [amp.ask(b"@%s:?\r" % name) for name in (b"VOL", b"AST", b"AMT")] == [
        b"@VOL:-20\r", b"@AST:0\r", b"@AMT:1\r"]
    assert amp.ask(b"@AST:1\r") == b"@AST:1\r"
    farm.power("amp", "cycle")
    assert amp.ask(b"@AST:?\r") == b"@AST:0\r"


def test_malformed_oversized_and_unknown_calls_are_refused(serve):
    farm = serve(fleet(sr()))
    for method, request, code in [("GetDevice", b"\xFF\xFF", "INVALID_ARGUMENT"),
                                  ("GetDevice", b"\x0A\x01\xFF", "INVALID_ARGUMENT"),
                                  ("GetDevice", bytes(17 << 20), "RESOURCE_EXHAUSTED"),
                                  ("MakeCoffee", b"", "UNIMPLEMENTED")]:
        with pytest.raises(grpc.RpcError) as refusal:
            farm.channel.unary_unary(f"/wirefarm.v1.FarmService/{method}")(request, PATIENCE)
        assert refusal.value.code().name == code
    assert names(farm) == ["amp"]


@pytest.mark.parametrize("method", [grpc.Compression.Gzip, grpc.Compression.Deflate])
def test_compressed_request_is_refused_without_being_inflated(serve, method):
    farm = serve(fleet(sr()))
    before = farm.mebibytes("VmHWM")
    with pytest.raises(grpc.RpcError) as refusal:
        farm.channel.unary_unary("/wirefarm.v1.FarmService/GetDevice")(
            bytes(100 << 20), PATIENCE, compression=method)
    assert refusal.value.code().name == "UNIMPLEMENTED"
    assert names(farm) == ["amp"]
    assert farm.mebibytes("VmHWM") - before < 50


def test_request_too_large_to_hold_is_cut_off(serve):
    farm = serve(fleet(sr()))
    with pytest.raises(grpc.RpcError) as refusal:
        farm.channel.unary_unary("/wirefarm.v1.FarmService/GetDevice")(bytes(600 << 20), 120)
    assert refusal.value.code().name == "RESOURCE_EXHAUSTED"
    assert "RST_STREAM" in refusal.value.details()  # A request that arrives whole is told its size.
    assert names(farm) == ["amp"]


def text_field(number, text):
    return bytes([number << 3 | 2, len(text)]) + text


@pytest.mark.parametrize("version", ["v1", "v1alpha"])
def test_reflection_describes_every_service_that_it_lists(serve, version):
    reflect = serve().channel.stream_stream(
        f"/grpc.reflection.{version}.ServerReflection/ServerReflectionInfo")
    services = [b"wirefarm.v1.FarmService", b"grpc.health.v1.Health",
                b"grpc.reflection.v1.ServerReflection", b"grpc.reflection.v1alpha.ServerReflection"]
    requests = [text_field(7, b"*"), *(text_field(4, name) for name in services),
                text_field(3, b"wirefarm/v1/fleet.proto"), text_field(4, b"no.Such")]
    listing, farm, health, new, old, fleet_file, missing = reflect(iter(requests), PATIENCE)
    assert all(text_field(1, name) in listing for name in services)
    assert b"CreateDeviceRequest" in farm and b"NullValue" in farm  # With all that it imports.
    assert b"HealthCheckRequest" in health and b"Fleet" in fleet_file
    assert b"v1/reflection.proto" in new and b"v1alpha/reflection.proto" in old
    assert missing.endswith(b"\x08\x05" + text_field(2, b"no file has that"))


def test_a_refusal_has_its_field_in_a_trailer(serve):
    farm = serve(fleet(sr()))
    with pytest.raises(grpc.RpcError) as refusal:
        farm.stub.CreateDevice(farm.request("CreateDevice", device={"name": "a", "model": "sx"}))
    assert dict(refusal.value.trailing_metadata())["wirefarm-field-bin"] == b"device.model"


def test_every_message_field_and_call_has_a_comment():
    declaration = re.compile(r"\s*(message|service|rpc) |.* = \d+;")
    for proto in (ROOT / "proto/wirefarm/v1").glob("*.proto"):
        lines = proto.read_text().splitlines()
        for before, line in zip(lines, lines[1:]):
            assert "//" in before or not declaration.match(line), f"{proto.name}: {line}"


def test_a_set_is_refused_whole_for_one_device_after_a_run_that_can_take_it(serve):
    farm = serve({"devices": [
        {"name": "new", "model": "sr", "count": 3, "properties": {"profile": "sr5004"}},
        {"name": "old", "model": "sr", "properties": {"profile": "sr7002"}}]})
    before = farm.get("new-1", "dynamic_volume")
    _, message = farm.refusal("SetProperties", target="*", properties={"dynamic_volume": "heavy"})
    assert "old: dynamic_volume cannot be heavy" in message
    assert farm.get("new-1", "dynamic_volume") == before != "heavy"
