"""The `farm` fixture joins the farm in WIREFARM_SERVER. The gateway runs in another container."""
import json
import time
from urllib.request import ProxyHandler, build_opener

import serial

MODULES = ["172.28.7.1", "172.28.7.2", "172.28.7.3"]


def gateway_reports(name, value):
    """Waits until it does."""
    deadline, seen = time.monotonic() + 30, None
    while time.monotonic() < deadline:
        try:
            with build_opener(ProxyHandler({})).open("http://gateway:8000", timeout=5) as page:
                seen = json.load(page)[name]
            if seen == value:
                return
        except OSError as error:  # It may still be starting.
            seen = error
        time.sleep(0.1)
    raise AssertionError(f"the gateway's {name} is {seen}, not {value}")


def test_the_gateway_follows_the_volume_knob(farm):
    gateway_reports("volume", -40)
    farm["amp"].set(volume=-20)
    gateway_reports("volume", -20)
    assert not farm.findings()


def test_the_gateway_recovers_when_replies_come_back(farm):
    amp = farm["amp"]
    gateway_reports("volume", -40)
    with amp.fault("drop", direction="from_device") as fault:
        gateway_reports("volume", None)
        amp.set(volume=-10)
    gateway_reports("volume", -10)
    assert fault.hits > 0


def test_the_gateway_finds_a_module_again_after_a_power_cut(farm):
    gateway_reports("modules", MODULES)
    farm["module-2"].power("off")
    gateway_reports("modules", ["172.28.7.1", "172.28.7.3"])
    farm["module-2"].power("on")
    gateway_reports("modules", MODULES)


def test_the_gateway_follows_a_module_to_a_new_address(farm):
    farm["module-3"].set(ip="172.28.7.99")
    gateway_reports("modules", ["172.28.7.1", "172.28.7.2", "172.28.7.99"])


def test_a_pty_is_bridged_into_this_container_when_a_test_asks_for_it(farm):
    amp = farm.add("sr", endpoints=["pty"])
    with serial.Serial(amp.pty, 9600, timeout=20) as port:
        port.write(b"@VOL:?\r")
        assert port.read_until(b"\r") == b"@VOL:-40\r"
