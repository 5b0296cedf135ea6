"""WebChips through the real server: limits, faults, findings, firmware, and both buses."""
import binascii
import json

import pytest
import serial

from clients import until
from harness import encode, wirefarm

ID = bytes.fromhex("99 80 00 00 00 00 01 D8")
READ, WRIT, RDPR, RDEV, WRPR, DISV, RESET, CONT = 0, 1, 2, 4, 5, 0x10, 0x18, 0x1F
TCP = "tcp://127.0.0.1:0"
SMALL_TABLE = bytes.fromhex("80 01 02 74 00 05 C0 00 20 00 02")
OK, CONNECT, NO_CARRIER = b"\r\nOK\r\n", b"\r\nCONNECT\r\n", b"\r\nNO CARRIER\r\n"


def frame(state, command, name=b"", data=b"", device=ID):
    packet = b"\0\0\0\1" + device + bytes([state, command]) + name + b"\0" + data
    crc = binascii.crc_hqx(packet, 0).to_bytes(2, "big")
    return b"\x1b\1\x1b\1" + packet.replace(b"\x1b", b"\x1b\x1b") + b"\x1b\x17" + crc


CONNECTED = frame(0x20, CONT, data=b"\x40\x40")


def expect(stream, wanted):
    assert stream.read(len(wanted)).hex(" ") == wanted.hex(" ")


def exchange(stream, request, reply):
    stream.send(request)
    expect(stream, reply)


def chip(**more):
    properties = {"device_id": ID.hex(), **more.pop("properties", {})}
    return {"name": "chip", "model": "webchip", "properties": properties, **more}


def alone(timing="instant", endpoints=(TCP,), **more):
    return {"devices": [chip(timing=timing, endpoints=endpoints, **more)]}


def on_bus(kind, timing, others=0, endpoint=TCP, **more):
    rest = [{"name": "other", "model": "webchip", "bus": "line", "count": others}] if others else []
    return {"buses": [{"name": "line", "kind": kind, "timing": timing, "endpoints": [endpoint]}],
            "devices": [chip(bus="line", **more), *rest]}


def send_and_advance(farm, stream, data, seconds):
    """Under the manual clock, time may move only once the server has the bytes."""
    cursor = farm.cursor()
    stream.send(data)
    farm.wait(cursor, direction="to_device", match={"bytes": data[-4:].hex()})
    farm.advance(seconds)


def objects(count, stem):
    return [{"name": f"{stem}{100 + index}"} for index in range(count)]


@pytest.mark.parametrize("fleet, reason", [
    (alone(objects=objects(128, "v")), "at most 127 objects"),
    (alone(objects=objects(103, "long_name")), "at most 2048"),
    (alone(objects=[{"name": "9lives"}]), "is not an object name"),
    (on_bus("rs485", "real", others=63), "at most 63 devices"),
    (alone(properties={"device_id": "99 80 00 00 00 00 01 00"}), "wrong CRC"),
])
def test_fleet_beyond_a_limit_is_refused_with_the_limit(tmp_path, fleet, reason):
    (tmp_path / "fleet.json").write_text(json.dumps(fleet))
    assert reason in wirefarm("check", tmp_path / "fleet.json", code=1).stderr


def test_running_bus_refuses_a_64th_chip_a_duplicate_id_and_a_table_too_large(serve):
    farm = serve(on_bus("rs485", "instant", others=61))
    twin = chip(name="twin", bus="line")
    assert "would both have the device_id" in farm.refusal("CreateDevice", device=twin)[1]
    assert "device_id" in farm.refusal(
        "SetProperties", target="other-1", properties={"device_id": ID.hex()})[1]
    farm.rpc("CreateDevice", device={"name": "last", "model": "webchip", "bus": "line"})
    assert "at most 63" in farm.refusal(
        "CreateDevice", device={"name": "extra", "model": "webchip", "bus": "line"})[1]
    assert "2048" in farm.refusal(
        "WriteMemory", target="chip", memory="property_table", data=encode(bytes(2049)))[1]
    exchange(farm.connect("line"), frame(0, CONT), CONNECTED)


@pytest.mark.parametrize("fleet, owner",
                         [(alone(), "chip"), (on_bus("rs485", "instant", 3), "line")])
def test_bad_frames_are_ignored_with_one_finding_each_and_the_next_works(serve, fleet, owner):
    farm = serve(fleet)
    gateway = farm.connect(owner)
    for bad in [frame(0, CONT)[:-1] + b"\0",
                frame(0, CONT, data=b"\x1bA").replace(b"\x1b\x1b", b"\x1b"),
                frame(0, CONT, data=bytes(77)),
                frame(0, CONT)[:9],
                bytes(range(256)) * 40]:
        exchange(gateway, bad + frame(0, CONT), CONNECTED)
    assert {(finding["device"], finding["code"], finding["count"])
            for finding in farm.rpc("ListFindings")["findings"]} == {
        (owner, f"webchip.{code}", "1")
        for code in ["bad_crc", "missing_stuffing", "oversized_frame", "malformed_frame"]}


def test_broken_rules_of_the_conversation_are_findings(serve):
    farm = serve(alone())
    gateway = farm.connect("chip")
    exchange(gateway, frame(0, RDEV), frame(0x20, 0x44))
    exchange(gateway, frame(0, CONT), CONNECTED)
    exchange(gateway, frame(3, RDEV), frame(0x23, RDEV))
    exchange(gateway, frame(4, READ, b"a-b"), frame(0x24, 0x40, b"a-b"))
    assert sorted(farm.findings()) == [
        "webchip.illegal_name", "webchip.not_connected", "webchip.sequence_gap"]


def test_power_loss_and_a_killed_server_fail_commands_without_blame(serve):
    farm = serve(alone(), durable=True)
    exchange(farm.connect("chip"), frame(0, CONT), CONNECTED)
    for lose in [farm.restart, lambda: farm.power("chip", "cycle")]:
        lose()
        gateway = farm.connect("chip")
        exchange(gateway, frame(1, RDEV), frame(0x21, 0x44))
        exchange(gateway, frame(2, RDEV), frame(0x22, 0x44))
        assert farm.findings() == []
        exchange(gateway, frame(0, CONT), CONNECTED)


def test_dropped_request_is_no_gap_but_the_gateways_own_next_one_is(serve):
    farm = serve(alone())
    gateway = farm.connect("chip")
    exchange(gateway, frame(0, CONT), CONNECTED)
    for dropped, following in [(1, 1), (2, 3)]:
        farm.fault("chip", "drop", direction="to_device", count=1)
        exchange(gateway, frame(dropped, RDEV) + frame(following, RDEV),
                 frame(0x20 + following, RDEV))
    exchange(gateway, frame(4, RDEV), frame(0x24, RDEV))
    assert farm.findings() == []
    exchange(gateway, frame(6, RDEV), frame(0x26, RDEV))
    assert farm.findings() == ["webchip.sequence_gap"]


GOOD = frame(0x21, READ, b"setpoint", b"\0\xc8")


@pytest.mark.parametrize("fault, reply", [
    ("bad_crc", GOOD[:-1] + bytes([GOOD[-1] ^ 0xFF])),
    ("wrong_sequence", frame(0x22, READ, b"setpoint", b"\0\xc8")),
    ("busy", frame(0x61, READ, b"setpoint")),
    ("error_reply", frame(0x21, 0x40, b"setpoint")),
    ("silent_mcu", frame(0x61, READ, b"setpoint")),
], ids=lambda value: value if isinstance(value, str) else "")
def test_fault_spoils_one_reply(serve, fault, reply):
    farm = serve(alone(), "--clock", "manual")
    gateway = farm.connect("chip")
    exchange(gateway, frame(0, CONT), CONNECTED)
    farm.fault("chip", fault, count=1)
    send_and_advance(farm, gateway, frame(1, READ, b"setpoint"), 0.5)
    expect(gateway, reply)
    exchange(gateway, frame(2, READ, b"setpoint"), frame(0x22, READ, b"setpoint", b"\0\xc8"))
    assert farm.findings() == []


def test_lost_table_stays_lost_until_one_is_loaded_over_grpc(serve):
    farm = serve(alone(), durable=True)
    farm.fault("chip", "lost_table", count=1)
    assert farm.get("chip", "table_error") is True
    farm.restart()
    gateway = farm.connect("chip")
    exchange(gateway, frame(0, CONT), frame(0x30, CONT, data=b"\x40\x40"))
    farm.rpc("WriteMemory", target="chip", memory="property_table", data=encode(SMALL_TABLE))
    exchange(gateway, frame(1, RDPR, data=b"\0\0"), frame(0x21, RDPR, data=b"\0\0" + SMALL_TABLE))
    exchange(gateway, frame(2, READ, b"T"), frame(0x22, READ, b"T", b"\0\xd7"))
    farm.rpc("FactoryReset", target="chip")
    assert farm.memory("chip", "property_table", length=8) == b"\x80\x07\x01model"


def test_load_takes_the_datasheets_times_and_a_kill_in_mid_load_leaves_no_table(serve):
    farm = serve(alone("real", properties={"super_password": "SECRET1"}), "--clock", "manual",
                 durable=True)

    def begin():
        gateway = farm.connect("chip")
        send_and_advance(farm, gateway, frame(0, CONT, data=b"SECRET1"), 0.1)
        gateway.read(len(CONNECTED))
        send_and_advance(farm, gateway, frame(1, 0x85, data=b"SECRET1\0\0" + SMALL_TABLE[:2]), 1)
        send_and_advance(farm, gateway, frame(2, RDEV), 9)
        assert farm.get("chip", "activity") == "erasing"
        assert farm.findings() == ["webchip.sent_during_erase"]
        farm.advance(0.2)
        expect(gateway, frame(0x31, WRPR, data=b"\0\x0b"))
        return gateway

    begin()
    farm.restart()
    assert farm.memory("chip", "property_table") == b"\xff" * 2048
    gateway = begin()
    send_and_advance(farm, gateway, frame(2, WRPR, data=b"SECRET1\0\2" + SMALL_TABLE[2:]), 0.2)
    expect(gateway, frame(0x22, WRPR, data=b"\0\x12"))
    assert farm.get("chip", "state_signal") is True
    farm.advance(14.5)
    assert farm.get("chip", "connection") == "super"
    farm.advance(0.5)
    assert farm.get("chip", "connection") == "none"


def test_super_password_is_not_readable_and_stays_cleared(serve):
    farm = serve(alone(properties={"super_password": "SECRET1"}), durable=True)
    assert "SECRET1" not in json.dumps(farm.rpc("GetDevice", name="chip"))
    assert "SECRET1" not in farm.cli("get", "chip").stdout
    assert "SECRET1" not in farm.cli("get", "chip", "super_password", code=1).stderr
    farm.do("chip", "clear_super_password")
    farm.restart()
    assert farm.get("chip", "super_password_set") is False


def test_edited_objects_give_a_new_table_at_the_next_start(serve):
    farm = serve(alone(objects=[{"name": "a", "value": 1}, {"name": "b"}]), durable=True)
    farm.write_fleet(alone(objects=[{"name": "on", "type": "bool", "value": True}]))
    farm.restart()
    assert farm.memory("chip", "property_table", length=21) == (
        b"\x80\x01\x02on\0\x01\xc0\0\0\0\1" + b"\xff" * 9)
    assert farm.get("chip", "objects.on") is True


def test_firmware_is_the_mcu_and_has_500_milliseconds(serve):
    farm = serve(alone(endpoints=[TCP, f"mcu={TCP}"]), "--clock", "manual")
    gateway = farm.connect("chip", port="gateway")
    firmware = farm.connect("chip", port="mcu")

    def answer(request, reply):
        expect(firmware, bytes.fromhex(f"C0 {request} C0"))
        firmware.send(bytes.fromhex(f"C0 {reply} C0"))

    answer("05 2E 00 00 00", "05 0E 00 00 20")
    answer("05 2F 00 00 00", "09 0F 00 00 00 00 80 07 0A")
    farm.wait(name="mode_sel")
    exchange(gateway, frame(0, CONT), frame(0x20, CONT, data=b"\x1b\x1b"))
    gateway.send(frame(1, READ, b"setpoint"))
    answer("07 00 DB DC 00 22 00 02", "07 00 00 00 22 12 34")
    expect(gateway, frame(0x21, READ, b"setpoint", b"\x12\x34"))

    send_and_advance(farm, gateway, frame(2, WRIT, b"heating", b"\1"), 0.499)
    assert not farm.journal(name="mcu_timeout")
    farm.advance(0.001)
    expect(gateway, frame(0x62, WRIT, b"heating"))
    firmware.close()
    until(lambda: farm.get("chip", "mcu") == "built_in")
    exchange(gateway, frame(3, READ, b"setpoint"), frame(0x23, READ, b"setpoint", b"\0\xc8"))


def test_instant_bus_gives_one_answer_to_each_disv_under_the_manual_clock(serve):
    farm = serve(on_bus("rs485", "instant", others=62), "--clock", "manual")
    gateway = farm.connect("line")
    found = set()
    for _ in range(63):
        gateway.send(frame(0, DISV, data=b"\0", device=bytes(8)))
        reply = gateway.read_until(b"\x20\x10\0\0\x1b\x17") + gateway.read(2)
        device = reply[8:-8].replace(b"\x1b\x1b", b"\x1b")
        gateway.send(frame(0, CONT, device=device))
        expect(gateway, frame(0x20, CONT, data=b"\x40\x40", device=device))
        found.add(device)
    assert len(found) == 63


def test_talking_over_a_reply_garbles_it_and_is_a_finding(serve):
    farm = serve(on_bus("rs485", "real", others=1), "--clock", "manual")
    gateway = farm.connect("line")
    send_and_advance(farm, gateway, frame(0, CONT), 0.035)
    send_and_advance(farm, gateway, frame(1, RESET), 1)
    heard = gateway.read(len(CONNECTED))
    assert heard[:4] == CONNECTED[:4] and heard != CONNECTED
    assert farm.findings() == ["rs485.talked_over_reply"]
    assert farm.get("chip", "connection") == "ordinary"


def test_babbling_node_blocks_the_line_for_its_time_and_the_gateway_is_not_blamed(serve):
    farm = serve(on_bus("rs485", "real", others=2), "--clock", "manual")
    gateway = farm.connect("line")
    farm.fault("other-1", "babble", parameters={"time": "990ms"}, count=1)
    farm.advance(0.1)
    send_and_advance(farm, gateway, frame(0, CONT), 2)
    assert farm.get("chip", "registered") is False
    gateway.read(960)
    send_and_advance(farm, gateway, frame(0, CONT), 1)
    expect(gateway, CONNECTED)
    assert farm.findings() == []


def dial(farm):
    modem = farm.connect("line")
    modem.ask(b"ATE0\r", OK)
    exchange(modem, b"ATD1\r", CONNECT)
    exchange(modem, frame(0, CONT), CONNECTED)
    return modem


def test_lost_carrier_silence_and_power_loss_each_end_the_call(serve):
    farm = serve(on_bus("phone", "instant"), "--clock", "manual")
    modem = dial(farm)
    for end in [lambda: farm.fault("line", "carrier_loss", count=1),
                lambda: farm.advance(60),
                lambda: (farm.power("chip", "cycle"), farm.advance(1.4))]:
        assert farm.get("line", "dcd") is True
        end()
        expect(modem, NO_CARRIER)
        assert (farm.get("line", "dcd"), farm.get("chip", "call")) == (False, "idle")
        exchange(modem, b"ATD1\r", CONNECT)
        exchange(modem, frame(1, RDEV), frame(0x21, 0x44))


def test_gateway_that_leaves_hangs_up_and_the_next_can_dial(serve):
    farm = serve(on_bus("phone", "instant"), "--clock", "manual")
    dial(farm).close()
    until(lambda: farm.get("chip", "call") == "idle")
    dial(farm)
    assert farm.wait(selector="line", match={"command": "result"})["fields"]["text"] == "OK"


def test_failed_handshake_is_given_up_after_30_seconds(serve):
    farm = serve(on_bus("phone", "instant"), "--clock", "manual")
    modem = farm.connect("line")
    farm.fault("line", "no_handshake")
    send_and_advance(farm, modem, b"ATD1\r", 29)
    assert farm.get("chip", "call") == "connecting"
    farm.advance(1)
    expect(modem, b"ATD1\r" + NO_CARRIER)


def test_calling_chip_rings_and_modem_lines_cross_rfc2217(serve):
    farm = serve(on_bus("phone", "instant", endpoint="rfc2217://127.0.0.1:0"), "--clock", "manual")
    with serial.serial_for_url(farm.url("line"), 9600, timeout=20) as modem:
        farm.set("chip", dial_mode="call")
        assert modem.read_until(b"RING\r\n") == b"\r\nRING\r\n"
        until(lambda: modem.ri and not modem.cd)
        modem.write(b"ATA\r")
        assert modem.read_until(CONNECT) == b"ATA\r" + CONNECT
        until(lambda: modem.cd and not modem.ri)
        modem.write(frame(0, CONT))
        assert modem.read(len(CONNECTED)) == CONNECTED
        modem.dtr = False
        until(lambda: not modem.cd)
        assert farm.get("chip", "call") == "idle"
