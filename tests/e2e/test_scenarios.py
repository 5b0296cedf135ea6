"""Scenarios: every step, their reports, and the examples."""
import json
import re
import signal
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from clients import PATIENCE, path_of, until
from harness import BINARY, decode, environment
from scripting import (POWER, POWER_IS, SYNC, VOLUME, VOLUME_IS, amp, fault_ids, is_powered, module,
                       now, packet, paused, seconds)
from stubs import ROOT

EXAMPLES = ROOT / "examples/scenarios"
FOR_EVER = {"wait": {"target": "amp", "match": {"command": "NEVER"}, "within": "600s"}}


def start(farm, *steps):
    """The stream of a run's reports."""
    request = farm.request("RunScenario", scenario={"steps": list(steps)})
    return farm.stub.RunScenario(request, timeout=120)


def passes(reports):
    return [report.failure for report in reports if not report.passed] == []


def run_file(farm, text, *options, code=0):
    (farm.directory / "s.yaml").write_text(text)
    return farm.cli("run", "s.yaml", *options, cwd=farm.directory, code=code)


def set_volume(volume, **more):
    return {"set": {"target": "amp", "properties": {"volume": volume}}, **more}


def volumes(farm):
    entries = farm.journal(kinds=["property"], name="volume")
    return [(seconds(entry["time"]), float(entry["text"])) for entry in entries]


def run_through(farm, duration, *steps):
    """Starts a run, waits until it is waiting for simulated time, and advances once."""
    reports = start(farm, {"sleep": "0s"}, *steps)
    next(reports)
    farm.advance(0)
    farm.advance(duration)
    assert passes(reports)


def test_steps_act_on_devices_as_the_api_does(serve):
    farm = paused(serve, amp(), module(), durable=True)
    receiver, lan = farm.connect("amp"), farm.connect("module", "udp")
    assert receiver.ask(b"@AST:1\r") + lan.ask(SYNC) == b"@AST:1\r" + SYNC
    result = run_file(farm, """\
name: Tour
steps:
  - set: {target: amp, properties: {volume: -20, sleep: 90}}
  - send: {target: amp, text: "@junk\\r"}
  - action: {target: module, action: send_data, arguments: {type: 0x10, data: AABB}}
  - advance: 90m
  - expect_properties: {target: amp, properties: {power: false, volume: -20}}
  - {name: Lights out, power: {target: module, state: off}}
""")
    assert result.stdout.splitlines() == [
        "ok      set amp", "ok      send amp", "ok      action module send_data",
        "ok      advance 90m", "ok      expect_properties amp", "ok      Lights out",
        "Tour passed after 6 steps, with seed 0"]
    assert receiver.read(22) == b"@VOL:-20\r@junk\r@PWR:1\r"
    assert lan.receive() == packet(b"\x10\xAA\xBB")
    assert (now(farm), is_powered(farm, "module")) == (5400, False)


@pytest.mark.parametrize("durable", [False, True])
def test_timed_and_repeated_steps_keep_their_times_inside_one_advance(serve, durable):
    farm = paused(serve, amp(), durable=durable)
    run_through(farm, 100, set_volume(-1, at="2s"), {"sleep": "3s"}, set_volume(-2),
                {"at": "10s", "repeat": {"times": 2, "every": "5s", "steps": [
                    set_volume(-3), set_volume(-4, at="1s")]}})
    assert volumes(farm) == [(2, -1), (5, -2), (10, -3), (11, -4), (15, -3), (16, -4)]


def test_a_ramp_moves_in_values_that_the_property_takes(serve):
    farm = paused(serve, amp())
    run_through(farm, 10, {"ramp": {"target": "amp", "property": "volume", "from": -30, "to": -20,
                                    "over": "6s", "steps": 3}})
    assert volumes(farm) == [(0, -30), (2, -27), (4, -23), (6, -20)]


def test_for_each_takes_devices_in_natural_order(serve):
    farm = paused(serve, amp(count=10, endpoints=[]))
    run_through(farm, 60, {"for_each": {"target": "amp-*", "every": "2s", "steps": [
        {"repeat": {"times": 1, "steps": [{"power": {"state": "off"}}]}}]}})
    assert [(entry["device"], seconds(entry["time"])) for entry in farm.journal()] == [
        (f"amp-{index + 1}", index * 2) for index in range(10)]


def test_a_fault_holds_between_its_steps_and_progress_is_streamed(serve):
    farm = paused(serve, amp())
    client = farm.connect("amp")
    reports = start(farm, {"fault": {"id": "nak", "target": "amp", "kind": "spurious_nak"}},
                    {"expect": {"target": "amp", "match": {"command": "NAK"}, "within": "60s"}},
                    {"remove_fault": "nak"}, FOR_EVER)
    assert next(reports).name == "fault amp spurious_nak"
    assert client.ask(POWER) == b"@\x15\r"
    assert [next(reports).path, next(reports).path] == ["steps[1]", "steps[2]"]
    assert client.ask(POWER) == POWER_IS


@pytest.mark.parametrize("step, passed", [("expect", True), ("wait", False)])
def test_expect_looks_back_and_wait_does_not(serve, step, passed):
    farm = paused(serve, amp())
    ask = {"send": {"target": "amp", "direction": "to_device", "text": "@PWR:?\r"}}
    look = {step: {"target": "amp", "direction": "from_device", "within": "0.01s"}}
    assert [report.passed for report in start(farm, ask, look, look)] == (
        [True, True, False] if passed else [True, False])


def test_wait_and_expect_properties_wait_for_the_gateway(serve):
    farm = paused(serve, amp())
    client = farm.connect("amp")
    reports = start(
        farm, {"sleep": "0s"},
        {"wait": {"target": "amp", "match": {"command": "PWR"}, "within": "60s"}},
        {"expect_properties": {"target": "amp", "properties": {"mute": True}, "within": "60s"}})
    next(reports)
    farm.advance(0)
    assert client.ask(POWER) == POWER_IS
    assert next(reports).passed
    assert client.ask(b"@AMT:2\r") == b"@AMT:2\r"
    assert [report.passed for report in reports] == [True]


def test_silence_is_broken_only_by_a_matching_frame(serve):
    farm = paused(serve, amp())
    client = farm.connect("amp")
    silence = {"target": "amp", "direction": "to_device", "match": {"command": "PWR"}}
    reports = start(farm, {"expect_silence": {**silence, "within": "0.01s"}},
                    {"expect_silence": {**silence, "within": "60s"}})
    assert next(reports).passed
    farm.advance(0)
    assert client.ask(VOLUME) + client.ask(POWER) == VOLUME_IS + POWER_IS
    report, = reports
    assert (report.passed, [entry.data for entry in report.nearest]) == (False, [POWER])


def test_a_failed_expectation_shows_its_line_and_the_nearest_frames(serve):
    farm = paused(serve, amp(), amp(name="other"))
    scenario = """\
steps:
  - send: {target: amp, direction: to_device, text: "@PWR:?\\r@VOL:0-21\\r@AMT:?\\r"}
  - send: {target: other, direction: to_device, text: "@VOL:0-20\\r"}
  - expect:
      target: amp
      direction: from_device
      match: {command: VOL, fields: {value: -20}}
      within: 10ms
  - power: {target: amp, state: off}
"""
    lines = run_file(farm, scenario, code=1).stdout.splitlines()
    assert lines[2:4] == ["FAILED  expect amp VOL",
                          "        s.yaml:4: no such frame came within 10ms"]
    assert [line.split()[-1] for line in lines[5:7]] == ['"@VOL:-21\\r"', '"@VOL:0-21\\r"']
    assert lines[-1] == "s.yaml failed after 3 steps, with seed 0"
    assert is_powered(farm, "amp")
    farm.cli("reset", "--seed", 8)
    steps = list(map(json.loads, run_file(farm, scenario, "--json", code=1).stdout.splitlines()))
    assert [step["seed"] for step in steps] == ["8"] * 3
    assert decode(steps[-1]["nearest"][0]["data"]) == b"@VOL:-21\r"


@pytest.mark.parametrize("step, failure", [
    ({"expect_properties": {"target": "amp", "properties": {"volume": -1}}},
     "amp has volume '-40', not '-1'"),
    ({"send": {"target": "amp", "text": "x"}}, "the power is off")])
def test_a_step_fails_with_the_cause(serve, step, failure):
    farm = paused(serve, amp())
    _, report = start(farm, {"power": {"target": "amp", "state": "off"}}, step, set_volume(0))
    assert (report.passed, report.failure) == (False, failure)


def test_junit_is_xml_whatever_is_in_the_names(serve):
    farm = paused(serve, amp(), seed=42)
    run_file(farm, """\
name: "<b>R&D</b> \\"é\\" ]]>"
steps:
  - {name: "a < b \\e[0m", send: {target: amp, text: "</failure>&\\0"}}
  - expect: {target: amp, match: {command: PWR}, within: 10ms}
""", "--junit", "report.xml", code=1)
    suite, = ElementTree.parse(farm.directory / "report.xml").getroot()
    assert suite.attrib == {"name": '<b>R&D</b> "é" ]]>', "tests": "2", "failures": "1"}
    assert suite.find("properties/property").attrib == {"name": "seed", "value": "42"}
    good, bad = suite.findall("testcase")
    assert (good.get("name"), len(good)) == ("steps[0] a < b \\x1B[0m", 0)
    assert bad.find("failure").get("message") == "no such frame came within 10ms"
    assert "3C 2F 66" in bad.find("failure").text and float(bad.get("time")) >= 0.01


@pytest.mark.parametrize("ending", ["pass", "fail", "cancel"])
def test_a_runs_faults_end_with_it_and_others_stay(serve, ending):
    farm = paused(serve, amp())
    farm.fault("amp", "crlf", id="theirs")
    last = {"pass": {"sleep": "0s"}, "fail": {"wait": {"target": "amp", "within": "0s"}},
            "cancel": FOR_EVER}[ending]
    reports = start(farm, {"fault": {"target": "amp", "kind": "unplug"}},
                    {"fault": {"target": "amp", "kind": "reboot"}}, last)
    assert next(reports).passed and next(reports).passed
    if ending == "cancel":
        assert len(fault_ids(farm)) == 3
        reports.cancel()
        until(lambda: len(fault_ids(farm)) == 1)
    else:
        assert passes(reports) == (ending == "pass")
    assert fault_ids(farm) == ["theirs"]
    assert farm.connect("amp", "pty").ask(POWER) == POWER_IS


def test_interrupting_the_command_removes_the_faults(serve, tmp_path):
    farm = paused(serve, amp())
    path = tmp_path / "s.json"
    path.write_text(json.dumps({"steps": [{"fault": {"target": "amp", "kind": "hang"}}, FOR_EVER]}))
    with subprocess.Popen([BINARY, "run", path], stdout=subprocess.DEVNULL,
                          env=environment(WIREFARM_SERVER=farm.address)) as run:
        until(lambda: fault_ids(farm))
        run.send_signal(signal.SIGINT)
        assert run.wait(PATIENCE) != 0
    until(lambda: not fault_ids(farm))


def test_a_run_survives_a_reset_and_fails_when_its_device_goes(serve):
    farm = paused(serve, amp())
    hang = {"id": "hang", "target": "amp", "kind": "hang"}
    reports = start(farm, {"fault": hang}, set_volume(-1, at="1s"))
    next(reports)
    farm.rpc("Reset")
    farm.rpc("AddFault", fault=hang)
    farm.rpc("DeleteDevices", target="amp")
    farm.advance(1)
    report, = reports
    assert "unknown device 'amp'" in report.failure
    assert fault_ids(farm) == ["hang"]


def test_the_server_stops_cleanly_during_a_run_that_nobody_reads(serve):
    farm = paused(serve, amp())
    reports = start(farm, {"fault": {"target": "amp", "kind": "reboot"}},
                    {"repeat": {"times": 400000, "steps": [set_volume(-1), set_volume(-2)]}})
    until(lambda: farm.cursor() > 2000)
    assert not reports.done()
    assert farm.stop() == 0


def test_a_bad_scenario_is_refused_whole_with_its_line(serve):
    farm = paused(serve, amp(), module())
    named = "{fault: {id: x, target: amp, kind: drop}}"
    for step, hint in [
        ("sett: {target: amp}", "'set'"),
        ("name: Idle", "does nothing"),
        ("{sleep: 1s, advance: 1s}", "cannot go with"),
        ("sleep: soon", "duration"),
        ("set: {target: anp, properties: {mute: true}}", "'amp'"),
        ("set: {target: amp, properties: {volume: 99}}", "volume"),
        ("ramp: {target: amp, property: mute, to: 1}", "not a number"),
        ("ramp: {target: amp, property: volume, to: 99}", "volume"),
        ("action: {target: module, action: send_data}", "data"),
        ("send: {target: amp, hex: 4G}", "hexadecimal"),
        ("power: {target: amp, state: half}", "cycle"),
        ("fault: {target: amp, kind: dorp}", "'drop'"),
        ("fault: {id: first, target: amp, kind: drop}", "already"),
        ("remove_fault: frist", "'first'"),
        ("expect: {target: amp, direction: up}", "to_device"),
        ("wait: {match: {command: VOL}}", "name a device"),
        ("expect_properties: {target: amp, properties: {volum: 1}}", "'volume'"),
        ("repeat: {steps: [{sleep: 1s}]}", "once at least"),
        ("repeat: {times: 2}", "no steps"),
        ("repeat: {times: 2000000, steps: [{sleep: 1s}]}", "at most"),
        (f"repeat: {{times: 2, steps: [{named}]}}", "'x'"),
        ("repeat: {times: 2, steps: [{remove_fault: first}]}", "'first'"),
        (f"for_each: {{target: '*', steps: [{named}]}}", "'x'"),
        ("for_each: {target: '*', steps: [{set: {properties: {mute: true}}}]}", "mute"),
    ]:
        text = f"steps:\n  - fault: {{id: first, target: amp, kind: reboot}}\n  - {step}\n"
        result = run_file(farm, text, code=1)
        assert "s.yaml:3: " in result.stderr and hint in result.stderr, step
    nested = {"repeat": {"times": 1, "steps": [set_volume(0), set_volume(99)]}}
    _, message = farm.refusal("RunScenario", scenario={"steps": [nested]})
    assert message.startswith("scenario.steps[0].repeat.steps[1].set.properties.volume: ")
    assert farm.journal() == []


def test_the_flaky_line_example_passes_with_the_poller(serve):
    farm = serve(EXAMPLES / "fleet.yaml")
    command = [sys.executable, EXAMPLES / "poller.py", path_of(farm.url("amp"))]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as poller:
        try:
            farm.cli("run", EXAMPLES / "flaky-line.yaml")
        finally:
            poller.terminate()
    hits = {entry["name"] for entry in farm.journal(kinds=["fault"])}
    assert hits == {"drop", "corrupt", "delay", "unplug"}


def test_the_brown_out_example_tears_a_record(serve):
    farm = serve(EXAMPLES / "fleet.yaml")
    farm.cli("run", EXAMPLES / "brown-out.yaml")
    assert farm.memory("module", "eeprom", 16, 6) == bytes.fromhex("222222 111111")


def test_the_rolling_reboot_example_cycles_every_node(serve):
    farm = serve(EXAMPLES / "fleet.yaml", "--clock", 20)
    farm.cli("run", EXAMPLES / "rolling-reboot.yaml")
    for state in ("off", "on"):
        devices = [entry["device"] for entry in farm.journal(kinds=["power"], name=state)]
        assert devices == [f"node-{number}" for number in range(1, 101)]
    assert farm.get("node-100", "feedback") == 0


def test_the_manuals_scenario_passes(serve):
    farm = serve({"devices": [amp()]}, "--clock", 1000)
    text = re.search(r"```yaml\n(.*?)```", (ROOT / "docs/scenarios.md").read_text(), re.DOTALL)[1]
    assert "passed" in run_file(farm, text).stdout
