"""RFC 2217 endpoints, with pyserial's client and with literal bytes."""
import socket

import pytest
import serial

from clients import PATIENCE, until
from fleets import fleet, ip71x, packet, sr
from harness import encode

AMP = fleet(sr("amp", "rfc2217"))
GREETING = bytes.fromhex("FFFB00 FFFD00 FFFB03 FFFD2C")


def option(text):
    return bytes.fromhex(f"FF FA 2C {text} FF F0")


def greeted(farm, owner="amp"):
    client = farm.connect(owner, "rfc2217")
    assert client.read(len(GREETING)) == GREETING
    return client


def exchange(client, request, answer):
    client.send(request)
    assert client.read(len(answer)).hex(" ") == answer.hex(" ")


def details(farm):
    return [entry["text"] for entry in farm.journal(kinds=["finding"])]


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial")
def test_pyserial_talks_changes_settings_and_sees_the_lines(serve):
    farm = serve(AMP)
    with serial.serial_for_url(f"{farm.url('amp')}?timeout={PATIENCE}", timeout=PATIENCE) as port:
        port.write(b"@PWR:?\r")
        assert port.read(7) == b"@PWR:2\r"
        assert port.cts and port.dsr and not port.ri and details(farm) == []

        port.parity = "E"
        port.write(b"@PWR:?\r")
        assert port.read(7) == b"@PWR:2\r"
        assert len(details(farm)) == 1 and "9600 8E1 and the device 9600 8N1" in details(farm)[0]

        port.dtr = False
        port.break_condition = True
        assert farm.journal(name="lines")[-1]["text"] == "dtr=off rts=on break=on"
        farm.power("amp", "off")
        until(lambda: not port.cts and not port.dsr)


def test_negotiation_and_settings_are_answered_as_the_rfc_says(serve):
    client = greeted(serve(AMP))
    exchange(client, bytes.fromhex("FFFD01 FFFB18"), bytes.fromhex("FFFC01 FFFE18"))
    exchange(client, bytes.fromhex("FFFD00 FFFB00 FFFB2C"), option("6B B0"))
    for request, answer in [
            ("00", "64" + b"wirefarm".hex()),
            ("01 00000000", "65 00002580"), ("01 0000FFFF00", "65 0000FFFF00"),
            ("02 00", "66 08"), ("02 07", "66 07"), ("02 09", "66 07"),
            ("03 00", "67 01"), ("03 03", "67 03"), ("04 00", "68 01"), ("04 02", "68 02"),
            ("05 00", "69 01"), ("05 03", "69 03"), ("05 0D", "69 10"),
            ("05 11", "69 03"), ("05 12", "69 10"),
            ("05 04", "69 06"), ("05 05", "69 05"), ("05 07", "69 08"), ("05 09", "69 09"),
            ("05 0C", "69 0C"), ("05 0A", "69 0C"),
            ("0A FFFF", "6E FFFF"), ("0B 10", "6F 10"), ("07", "6B 10"), ("0C 03", "70 03")]:
        exchange(client, option(request), option(answer))


def test_synch_takes_no_data_byte(serve):
    client = greeted(serve(AMP))
    client.send(b"@PW")
    client.socket.send(b"\xff\xf2", socket.MSG_OOB)
    exchange(client, b"R:?\r", b"@PWR:2\r")


def test_ff_is_doubled_on_rfc2217_and_left_alone_on_raw_tcp(serve):
    farm = serve(fleet(ip71x("module", "mcu=rfc2217", "mcu=tcp")))
    read, erased = packet("06 FF CE 0000 02"), packet("05 FF CE FFFF")
    exchange(greeted(farm, "module"), read.replace(b"\xFF", b"\xFF\xFF"),
             erased.replace(b"\xFF", b"\xFF\xFF"))
    exchange(farm.connect("module", "tcp"), read, erased)


def test_commands_inside_a_frame_and_broken_ones_do_not_reach_the_device(serve):
    farm = serve(AMP)
    client = greeted(farm)
    exchange(client, b"@PW\xFF\xF1R:" + option("63 01") + b"?\r", b"@PWR:2\r")
    assert farm.findings() == []
    exchange(client, b"\xFF\xFA" + bytes(1000) + b"@PWR:?\r", b"@PWR:2\r")


def test_suspended_client_gets_neither_data_nor_commands_until_it_resumes(serve):
    farm = serve(AMP)
    client = greeted(farm)
    client.send(option("08") + option("02 00") + b"@PWR:?\r")
    farm.wait(name="PWR", direction="from_device")
    assert client.pending() == b""
    exchange(client, option("09") + option("03 00"),
             option("66 08") + b"@PWR:2\r" + option("67 01"))


def test_purge_drops_the_data_that_waits_for_a_suspended_client_but_no_command(serve):
    farm = serve(AMP)
    client = greeted(farm)
    client.send(option("08") + option("02 00") + b"@PWR:?\r")
    farm.wait(name="PWR", direction="from_device")
    exchange(client, option("0C 01") + option("09"), option("66 08") + option("70 01"))
    exchange(client, b"@VOL:?\r", b"@VOL:-40\r")


def test_reserved_purge_value_purges_nothing(serve):
    client = greeted(serve(AMP))
    exchange(client, b"@PWR" + option("0C 06") + b":?\r", option("70 06") + b"@PWR:2\r")


def test_client_that_withdraws_the_option_hears_no_more_of_the_lines(serve):
    farm = serve(AMP)
    client = greeted(farm)
    exchange(client, bytes.fromhex("FFFB2C FFFC2C"), option("6B B0") + bytes.fromhex("FFFE2C"))
    farm.power("amp", "off")
    exchange(client, bytes.fromhex("FFFB2C"), bytes.fromhex("FFFD2C") + option("6B 00"))


def test_ff_that_a_fault_makes_is_doubled_and_a_doubled_one_is_never_cut(serve):
    farm = serve(fleet(ip71x("module", "mcu=rfc2217")))
    client = greeted(farm, "module")
    read = bytes.fromhex("06 FFFF CE 0000 01 D4")
    exchange(client, read, bytes.fromhex("04 FFFF CE FFFF D0"))
    for kind, parameters, answer in [
            ("corrupt", {"bits": 40}, "FB 00 31 00 2F"),
            ("noise", {"data": "FF FA"}, "FFFF FA 04 FFFF CE FFFF D0"),
            ("truncate", {"keep": 2}, "04 FFFF")]:
        farm.fault("module", kind, direction="from_device", count=1, parameters=parameters)
        exchange(client, read, bytes.fromhex(answer))
        exchange(client, option("02 00"), option("66 08"))

    farm.rpc("WriteMemory", target="module", memory="eeprom", data=encode(b"\0"))
    farm.fault("module", "corrupt", direction="from_device", parameters={"bits": 40})
    exchange(client, read, bytes.fromhex("FB 00 31 FFFF 2E"))


def test_commands_behind_the_frame_that_ends_a_connection_do_not_raise_the_lines(serve):
    farm = serve(AMP)
    farm.fault("amp", "disconnect", direction="to_device", match={"command": "PWR"})
    client = greeted(farm)
    client.send(b"@PWR:?\r" + option("05 05"))
    farm.wait(name="disconnected")
    assert farm.journal(name="lines")[-1]["text"] == "dtr=off rts=off break=off"


def test_purge_drops_what_has_not_crossed_the_line(serve):
    farm = serve(fleet(sr("amp", "rfc2217", timing="real")), "--clock", "manual")
    client = greeted(farm)
    exchange(client, b"@AMT:2\r" + option("0C 02"), option("70 02"))
    farm.advance(1)
    assert farm.get("amp", "mute") is False


@pytest.mark.parametrize("timing", ["instant", "real"])
def test_hardware_flow_control_holds_a_transmission_until_cts_rises(serve, timing):
    farm = serve(fleet(sr("amp", "rfc2217", timing=timing)))
    farm.power("amp", "off")
    client = greeted(farm)
    exchange(client, option("05 03"), option("69 03"))
    client.send(b"@PWR:?\r")
    farm.wait(name="PWR")
    farm.power("amp", "on")
    assert client.read_until() == b"@PWR:2\r"


@pytest.mark.parametrize("setting", ["01 00004B00", "02 07", "03 02"])
def test_strict_line_garbles_wrong_settings_and_forgets_them_with_the_client(serve, setting):
    farm = serve(fleet(sr("amp", "rfc2217", strict_line=True)))
    client = greeted(farm)
    client.send(option(setting) + b"@AMT:2\r")
    farm.wait(name="AMT")
    assert farm.findings() == ["line.wrong_settings"]
    exchange(greeted(farm), b"@AMT:?\r", b"@AMT:1\r")


def test_client_that_leaves_drops_its_lines_but_not_its_last_command(serve):
    farm = serve(fleet(sr("amp", "rfc2217", timing="real")))
    with greeted(farm) as client:
        client.send(b"@AMT:2\r")
    farm.wait(name="mute")
    until(lambda: farm.journal(name="lines")[-1]["text"] == "dtr=off rts=off break=off")
