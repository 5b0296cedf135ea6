"""The example gateway, run as a program against the real server."""
import json
import subprocess
import sys

from clients import path_of
from stubs import ROOT

EXAMPLE = ROOT / "examples/webchip"
TABLE = EXAMPLE / "thermostat.json"
BLANKS = {
    "buses": [{"name": "pstn", "kind": "phone", "timing": "instant", "endpoints": ["pty"]}],
    "devices": [
        {"name": "bench", "model": "webchip", "timing": "instant", "endpoints": ["pty"],
         "properties": {"blank": True}},
        {"name": "remote", "model": "webchip", "bus": "pstn",
         "properties": {"blank": True, "phone_number": 5550100,
                        "security": True, "password": "open"}}]}


def start_gateway(farm, owner, *arguments):
    command = [sys.executable, EXAMPLE / "gateway.py", path_of(farm.url(owner, "pty")), *arguments]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def outcome(process, code=0):
    try:
        output, errors = process.communicate(timeout=120)
    finally:
        process.kill()
    assert process.returncode == code, errors
    return errors if code else output


def gateway(farm, owner, *arguments, code=0):
    return outcome(start_gateway(farm, owner, *arguments), code)


def test_63_chips_on_one_pty_are_discovered_read_written_and_heard(serve):
    farm = serve(EXAMPLE / "fleet.yaml")
    meters = farm.rpc("GetProperties", target="meter-*", names=["device_id"])["devices"]
    ids = [bytes.fromhex(meter["properties"]["device_id"]).hex() for meter in meters]
    assert len(set(ids)) == 63
    assert sorted(gateway(farm, "plant", "discover").split()) == sorted(ids)
    assert farm.journal(selector="plant", name="collision")

    def meter(*arguments):
        return start_gateway(farm, "plant", "--id", farm.get("meter-40", "device_id"), *arguments)

    tariff = bytes(range(150)).hex()
    farm.set("meter-40", **{"objects.energy": 70000})
    outcome(meter("write", "LIMIT", "-5"))
    outcome(meter("write", "tariff", tariff))
    outcome(meter("write", "clear", "1b01"))
    assert outcome(meter("show")).splitlines() == [
        "constant maker = Example", "variable energy = 70000", "variable limit = -5",
        "event overload = 0", "function clear", f"file tariff = {tariff}"]
    assert farm.wait(selector="meter-40", name="write")["text"] == "limit = -5"
    assert farm.wait(selector="meter-40", name="call")["text"] == "clear(1B 01)"
    assert farm.get("meter-41", "objects.limit") == 16

    waiting = meter("wait", "overload")
    farm.wait(selector="meter-40", direction="from_device", match={"command": "ENEV"})
    farm.do("meter-40", "raise_event", name="overload", value="23")
    assert outcome(waiting) == "overload = 23\n"
    assert [code for code in farm.findings() if code.startswith("webchip")] == []


def test_blank_chips_are_provisioned_locally_and_by_modem_and_survive_a_kill(serve):
    farm = serve(BLANKS, durable=True)
    assert "no property table" in gateway(farm, "bench", "show", code=1)
    farm.do("bench", "reset")
    assert "loaded 69 bytes" in gateway(farm, "bench", "provision", "SECRET1", TABLE)
    assert "loaded 69 bytes" in gateway(
        farm, "pstn", "--dial", "555-0100", "--password", "open", "provision", "SECRET2", TABLE)
    assert farm.findings() == []
    table = farm.memory("bench", "property_table")
    assert table.startswith(b"\x80\x05\x01Model\0\x09\xc0\x00\x00\x00\x20")

    farm.restart()
    assert farm.memory("bench", "property_table") == table
    assert farm.memory("remote", "property_table") == table
    assert "variable Room = 215" in gateway(farm, "bench", "show")
    farm.do("bench", "reset")
    assert "refused WRIT $Super_PW" in gateway(farm, "bench", "provision", "OTHER00", TABLE, code=1)
    farm.do("bench", "reset")
    gateway(farm, "bench", "provision", "OTHER00", TABLE, "--old", "SECRET1")
    gateway(farm, "pstn", "--dial", "5550100", "provision", "OTHER00", TABLE, "--old", "SECRET2")

    shown = json.dumps(farm.rpc("GetProperties", target="*")) + farm.log()
    shown += json.dumps([[entry["text"], entry["fields"]] for entry in farm.journal()])
    assert "super_password_set" in shown
    assert "SECRET" not in shown and "OTHER00" not in shown
