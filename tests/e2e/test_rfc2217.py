"""RFC 2217 endpoints, with pyserial's client and with literal bytes."""
import pytest
import serial

from clients import PATIENCE, until
from fleets import fleet, ip71x, packet, sr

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
            ("05 04", "69 06"), ("05 05", "69 05"), ("05 07", "69 08"), ("05 09", "69 09"),
            ("05 0C", "69 0C"), ("05 0A", "69 0C"),
            ("0A FFFF", "6E FFFF"), ("0B 10", "6F 10"), ("07", "6B 10"), ("0C 03", "70 03")]:
        exchange(client, option(request), option(answer))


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


def test_suspended_client_gets_its_data_on_resuming_unless_it_purged(serve):
    client = greeted(serve(AMP))
    exchange(client, option("08") + b"@PWR:?\r" + option("02 00"), option("66 08"))
    exchange(client, option("0C 01"), option("70 01"))
    exchange(client, b"@VOL:?\r" + option("02 00"), option("66 08"))
    exchange(client, option("09"), b"@VOL:-40\r")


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
