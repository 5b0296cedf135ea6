"""Cables between devices."""
import pytest

from clients import until
from fleets import SYNC, fleet, ip71x, packet, sr

CABLE = {"a": "module.mcu", "b": "amp.serial"}


def remote_amp(timing="instant", baud=9600, **more):
    module = ip71x("module", "udp", timing=timing,
                   properties={"interface_mode": 0x4400, "baud": baud})
    return fleet(module, sr(timing=timing, **more), links=[CABLE])


def carrying(text):
    return packet(f"{len(text) + 2:02X} 00 {text.hex()}")


@pytest.mark.parametrize("timing", ["instant", "real"])
def test_receiver_is_controlled_over_udp_through_a_transparent_module(serve, timing):
    farm = serve(remote_amp(timing), durable=True)
    gateway = farm.connect("module")
    assert gateway.ask(carrying(b"@AST:1\r")) == carrying(b"@AST:1\r")
    assert gateway.ask(carrying(b"@VOL:0-20\r")) == carrying(b"@VOL:-20\r")
    farm.set("amp", mute=True)
    assert gateway.receive() == carrying(b"@AMT:2\r")
    assert farm.findings() == []
    assert [(entry["endpoint"], entry["direction"]) for entry in farm.journal(name="VOL")] == [
        ("amp/link", "to_device"), ("amp/link", "from_device")]


def test_bytes_take_their_time_on_the_cable_once(serve):
    farm = serve(remote_amp("real"), "--clock", "manual")
    farm.connect("module").send(carrying(b"@AMT:2\r"))
    farm.wait(name="data")
    farm.advance(6.9 / 960)
    assert farm.get("amp", "mute") is False
    farm.advance(0.2 / 960)
    assert farm.get("amp", "mute") is True


def test_faults_strike_on_a_link(serve):
    farm = serve(remote_amp())
    farm.fault("amp/link", "drop", direction="to_device", count=1)
    gateway = farm.connect("module")
    gateway.send(carrying(b"@AMT:2\r"))
    assert gateway.ask(carrying(b"@AMT:?\r")) == carrying(b"@AMT:1\r")


@pytest.mark.parametrize("strict", [False, True])
def test_ends_at_different_rates_get_a_finding_and_garble_only_a_strict_line(serve, strict):
    farm = serve(remote_amp(baud=19200, strict_line=strict))
    farm.connect("module").send(carrying(b"@AMT:2\r"))
    assert "19200 8N1" in farm.wait(selector="amp", name="line.wrong_settings")["text"]
    assert farm.get("amp", "mute") is not strict


def test_link_is_pulled_and_plugged_and_goes_with_either_device(serve):
    farm = serve(remote_amp())
    gateway = farm.connect("module")
    farm.rpc("DeleteLink", end="amp")
    gateway.send(carrying(b"@AMT:2\r"))
    assert gateway.ask(SYNC) == SYNC
    assert farm.rpc("CreateLink", link={"a": "module.mcu", "b": "amp"})["link"] == CABLE
    assert farm.rpc("ListLinks", selector="amp")["links"] == [CABLE]
    assert gateway.ask(carrying(b"@AMT:?\r")) == carrying(b"@AMT:1\r")
    farm.rpc("DeleteDevices", target="amp")
    gateway.send(carrying(b"@AMT:?\r"))
    assert gateway.ask(SYNC) == SYNC
    assert farm.rpc("ListLinks")["links"] == []


@pytest.mark.parametrize("timing", ["instant", "real"])
def test_devices_that_answer_each_other_for_ever_do_not_starve_the_server(serve, timing):
    farm = serve(fleet(sr("a", timing=timing), sr("b", timing=timing), sr(),
                       links=[{"a": "a", "b": "b"}]), "--clock", "1000", durable=True)

    def received():
        return int(farm.rpc("GetDevice", name="b")["device"]["activity"]["frames_received"])

    farm.rpc("SendBytes", target="a", text="@PWR:?\r")
    until(lambda: received() > 500)
    assert farm.connect("amp").ask(b"@VOL:0-20\r") == b"@VOL:-20\r"
    farm.rpc("CreateDevice", device=sr("new"))
    farm.advance(1)
    so_far = received()
    until(lambda: received() > so_far)
    assert farm.stop() == 0
