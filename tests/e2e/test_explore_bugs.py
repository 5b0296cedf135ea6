"""`wirefarm explore` finds planted bugs, and has nothing to say of the same gateways without."""
import json
import sys
from pathlib import Path

import pytest

from harness import wirefarm

GATEWAYS = Path(__file__).with_name("gateways")
SETUPS = {
    "receiver": ({"model": "sr", "endpoints": ["pty"]}, ["{d}"]),
    "meter": ({"model": "modbus-rtu", "endpoints": ["tcp"]}, ["{d:host}", "{d:port}"]),
    "eeprom": ({"model": "ip71x", "endpoints": ["udp"]}, ["{d:host}", "{d:port}"]),
}


def explore(tmp_path, gateway, *flags, bug="", code):
    device, arguments = SETUPS[gateway]
    # A paced reply comes in pieces with no fault at all.
    device = {"name": "d", "timing": "instant" if bug == "one_read" else "real", **device}
    (tmp_path / "fleet.yaml").write_text(json.dumps({"devices": [device]}))
    result = wirefarm("explore", "--json", "--fleet", tmp_path / "fleet.yaml", "--jobs", 8, *flags,
                      "--", sys.executable, GATEWAYS / f"{gateway}.py", *arguments, bug, code=code)
    return json.loads(result.stdout)


@pytest.mark.parametrize("gateway, bug, cause, kind", [
    ("receiver", "no_timeout", "hung after a lost frame", "drop"),
    ("receiver", "one_read", "wrong output after a frame in pieces", "split"),
    ("receiver", "no_resync", "wrong output after noise", "noise"),
    ("receiver", "late_reply", "wrong output after a late frame", "delay"),
    ("receiver", "no_reconnect", "crashed serial.serialutil.SerialException in read", "disconnect"),
    ("receiver", "feedback_not_renewed", "wrong feedback", "reboot"),
    ("meter", "no_checksum", "wrong output after a damaged frame", "corrupt"),
    ("eeprom", "not_read_back", "wrong eeprom", "torn_write"),
])
def test_a_planted_bug_is_found(tmp_path, soak, gateway, bug, cause, kind):
    quickly = ["--kinds", kind, "--runs", 8, *(["--timeout", "4s"] if "hung" in cause else [])]
    report = explore(tmp_path, gateway, *([] if soak else quickly), bug=bug, code=1)
    found = {each["example"]["cause"]: each["confirmation"] for each in report["problems"]
             if each["fails"]}
    assert found.get(cause) == "confirmed", found
    assert kind in {run["faults"][0]["kind"] for run in report["runs"] if run["cause"] == cause}


@pytest.mark.parametrize("gateway", SETUPS)
def test_nothing_is_reported_of_the_twin_without_it(tmp_path, soak, gateway):
    report = explore(tmp_path, gateway, *(["--time", "100s"] if soak else ["--runs", 80]), code=0)
    verdicts = [run["verdict"] for run in report["runs"]]
    assert verdicts.count("recovered") > len(verdicts) * 3 / 4
    assert len({run["faults"][0]["kind"] for run in report["runs"]}) >= 10
