"""The phone bus under ppp's chat, with alarm calls, and with a PD 601 on it."""
import shutil
import subprocess

import pytest

from clients import PATIENCE, until
from test_pd601 import Master
from test_webchip import CONNECT, CONNECTED, CONT, NO_CARRIER, RDEV, chip, exchange, expect, frame

RING = b"\r\nRING\r\n"
ENEV = 3
CHAT = shutil.which("chat", path="/usr/sbin:/usr/bin")


def network(*devices, **properties):
    return {"buses": [{"name": "line", "kind": "phone", "timing": "instant", "endpoints": ["pty"],
                       "properties": properties}],
            "devices": [{"bus": "line", **device} for device in devices]}


def pd601(**properties):
    return {"name": "pd", "model": "pd601", "properties": properties,
            "endpoints": ["registers=udp://127.0.0.1:0"]}


def chat(port, *script):
    """Returns chat's exit status: 0 if the script ran, and 4, 5 and so on for each ABORT."""
    return subprocess.run([CHAT, "-S", "-t", str(PATIENCE), "ABORT", "ERROR", "ABORT", "NO ANSWER",
                           *script], stdin=port.descriptor, stdout=port.descriptor).returncode


@pytest.mark.parametrize("setup", [
    "ATQ0 V1 E1 S0=0 &C1 &D2 +FCLASS=0",
    "AT&F&C0&D1S3=13S3?TW2I3&W",
    r"AT&F0&K3\\N3%C0B0L1M1X4S7=60S95=47",
    "AT+IFC=2,2;+IPR=9600;+MS=V32;+GMI",
])
def test_chat_sets_the_modem_up_and_dials(serve, setup):
    farm = serve(network(chip()))
    modem = farm.connect("line")
    assert chat(modem, "", "ATZ", "OK", setup, "OK", "ATDT1", "CONNECT", r"\c", r"\n") == 0
    exchange(modem, frame(0, CONT), CONNECTED)
    assert farm.findings() == []


def test_chat_aborts_on_a_wrong_command_and_a_wrong_number(serve):
    modem = serve(network(chip())).connect("line")
    assert chat(modem, "", "AT+FCLASS=2", "OK") == 4
    assert chat(modem, "", "ATDT2", "CONNECT") == 5


def test_stored_profile_outlives_the_server(serve):
    farm = serve(network(chip()), durable=True)
    assert chat(farm.connect("line"), "", "ATS0=7&W", "OK") == 0
    farm.restart()
    assert chat(farm.connect("line"), "", "ATS0?", "007") == 0


def test_event_calls_the_gateway_which_then_reads_it(serve):
    farm = serve(network(chip(properties={"dial_on_event": True}), profile="E0 S0=1"))
    modem = farm.connect("line")
    exchange(modem, b"ATD1\r", CONNECT)
    exchange(modem, frame(0, CONT), CONNECTED)
    exchange(modem, frame(1, ENEV, b"alarm"), frame(0x21, ENEV, b"alarm"))
    modem.ask(b"+++", b"OK\r\n")
    modem.ask(b"ATH\r", b"OK\r\n")

    farm.do("chip", "raise_event", name="alarm", value="9")
    expect(modem, RING + CONNECT)
    exchange(modem, frame(0, CONT), frame(0xA0, CONT, data=b"\x40\x40"))
    exchange(modem, frame(1, RDEV), frame(0x21, RDEV, b"alarm", b"\x09"))
    assert farm.findings() == []


def test_pd601_dials_for_an_element_and_hangs_up(serve):
    farm = serve(network(pd601(modem_mode=True, phone_number="555-0000", hangup_delay=5,
                               end_on_stop_char=True), number="5550000", profile="E0"),
                 "--clock", "manual")
    modem, pd = farm.connect("line"), Master(farm)
    modem.ask(b"AT\r", b"OK\r\n")
    pd.put(b"level low\r")
    expect(modem, RING)
    exchange(modem, b"ATA\r", CONNECT + b"level low\r")
    modem.send(b"noted\r")
    assert until(pd.take) == b"noted\r"
    farm.advance(5)
    expect(modem, NO_CARRIER)
    assert pd.errors() == (0, 0)
    assert farm.findings() == []


def test_both_models_share_the_numbers_and_a_pd601_serves_its_registers_to_a_caller(serve):
    farm = serve(network(chip(), pd601(functions="pnet", phone_number="7"), profile="E0"))
    farm.rpc("CreateDevice", device={"name": "late", "model": "webchip", "bus": "line"})
    assert [farm.get("chip", "phone_number"), farm.get("pd", "own_phone_number"),
            farm.get("late", "phone_number"), farm.get("pd", "phone_number")] == [1, 2, 3, "7"]
    modem = farm.connect("line")
    exchange(modem, b"ATD2\r", CONNECT)
    exchange(modem, bytes.fromhex("C0 01 02 00 01 00 00 C0"), bytes.fromhex("C0 01 00 02 59 C0"))
