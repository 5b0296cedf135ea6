"""Mistakes that would let a broken test pass: misspelt names, and faults that never strike."""
import json
import re
from xml.etree import ElementTree

import pytest

from clients import until
from harness import wirefarm
from hosts import refused_start
from scripting import amp, fault_ids, module, paused
from stubs import ROOT

VOLL = "unknown command 'VOLL'; did you mean 'VOL'?"
MISSPELT = {"target": "amp", "kind": "drop", "match": {"command": "VOLL"}}
FLEET = """\
devices: [{name: amp, model: sr}]
faults:
  - {target: amp, kind: drop, match: {command: VOLL}}
"""


def doubts(farm, **wanted):
    return {warning["field"]: warning["text"]
            for warning in farm.rpc("CheckFilter", filter=wanted)["warnings"]}


def run_file(farm, text, *options, code=0):
    (farm.directory / "s.yaml").write_text(text)
    return farm.cli("run", "s.yaml", "--junit", "s.xml", *options, cwd=farm.directory, code=code)


def junit(farm):
    return ElementTree.parse(farm.directory / "s.xml").find("testsuite")


def test_a_filter_is_checked_against_what_it_selects(serve):
    farm = paused(serve, amp(), module(), {"name": "meter", "model": "webchip", "bus": "line"},
                  buses=[{"name": "line", "kind": "rs485"}])
    for wanted, field, hint in [
        ({"selector": "anp"}, "selector", "did you mean 'amp'?"),
        ({"selector": "room=lab"}, "selector", "nothing matches 'room=lab'"),
        ({"selector": "amp,modul"}, "selector[1]", "did you mean 'module'?"),
        ({"match": {"command": "VOLL"}}, "match.command", VOLL),
        ({"selector": "amp", "match": {"command": "VX*"}}, "match.command", "'VX*'"),
        ({"selector": "line", "match": {"command": "VOL"}}, "match.command", "'VOL'"),
        ({"match": {"fields": {"Zone": "main"}}}, "match.fields.Zone", "did you mean 'zone'?"),
        ({"match": {"port": "seriall"}}, "match.port", "did you mean 'serial'?"),
        ({"name": "disconected"}, "name", "did you mean 'disconnected'?"),
        ({"name": "sr.bad_valu", "kinds": ["finding"]}, "name", "did you mean 'sr.bad_value'?"),
        ({"name": "colision", "kinds": ["event"]}, "name", "did you mean 'collision'?"),
        ({"name": "dorp", "kinds": ["fault"]}, "name", "did you mean 'drop'?"),
        ({"name": "volume", "kinds": ["frame"], "selector": "amp"}, "name", "'volume'"),
    ]:
        found = doubts(farm, **wanted)
        assert list(found) == [f"filter.{field}"] and hint in found[f"filter.{field}"], wanted
    for wanted in [
        {}, {"selector": "amp,module"}, {"selector": "line,meter"}, {"selector": "a*,model=sr"},
        {"selector": "amp", "match": {"command": "vol", "fields": {"zone": "x"}, "port": "Serial"}},
        {"match": {"command": "V*"}}, {"match": {"command": "noise"}},
        {"selector": "line", "match": {"fields": {"sequence": "1"}}},
        *({"name": name} for name in ["VOL", "volume", "lines", "off", "late_answer", "sr.*",
                                      "line.wrong_settings", "factory_reset"]),
    ]:
        assert doubts(farm, **wanted) == {}, wanted


def test_every_event_in_the_source_is_known(serve):
    farm = serve()
    source = "".join(path.read_text() for folder in ("devices", "server")
                     for path in (ROOT / folder).rglob("*pp") if path.parent.name != "import")
    names = re.findall(r"(?:\bnote\(|EntryKind::event,\s*\{)([^,;]*)", source)
    events = set(re.findall(r'"(\w+)"', " ".join(names)))
    assert len(events) > 30
    unknown = [name for name in events if doubts(farm, name=name, kinds=["event"])]
    assert unknown == [], "add them to server/journal/event_names.hpp"


@pytest.mark.parametrize("method, fields, path", [
    ("AddFault", {"fault": MISSPELT}, "fault"),
    ("CreateDevice", {"device": amp(name="new"), "faults": [MISSPELT | {"target": ""}]},
     "faults[0]"),
    ("ApplyFleet", {"fleet": {"devices": [amp(), amp(name="new")], "faults": [MISSPELT]}},
     "fleet.faults[0]"),
])
def test_a_call_warns_of_a_misspelt_fault_or_refuses_it_whole(serve, method, fields, path):
    farm = paused(serve, amp())
    assert farm.refusal(method, **fields, strict=True) == (
        "INVALID_ARGUMENT", f"{path}.match.command: {VOLL}")
    assert fault_ids(farm) == [] and farm.rpc("GetServer")["device_count"] == 1
    assert farm.rpc(method, **fields)["warnings"] == [
        {"field": f"{path}.match.command", "text": VOLL}]
    assert len(fault_ids(farm)) == 1


def test_a_command_that_the_device_does_not_know_still_matches(serve):
    farm = paused(serve, amp())
    added = farm.cli("fault", "add", "amp", "drop", "command=XYZ")
    assert added.stdout == "1\n" and "warning: unknown command 'XYZ'" in added.stderr
    assert farm.connect("amp").ask(b"@XYZ:?\r@PWR:?\r") == b"@PWR:2\r"


@pytest.mark.parametrize("command, code", [
    ("fault add amp drop command=VOLL", 0), ("journal amp --command VOLL", 0),
    ("watch amp --command VOLL --count 0", 0), ("capture --command VOLL -o a.pcapng", 0),
    ("wait --command VOLL --timeout 1ms", 1),
])
def test_the_command_line_warns_or_refuses(serve, command, code):
    farm = paused(serve, amp())
    options = {"cwd": farm.directory}
    assert farm.cli(*command.split(), code=code, **options).stderr.startswith(
        f"wirefarm: warning: {VOLL}\n")
    assert VOLL in farm.cli(*command.split(), "--strict", code=1, **options).stderr
    assert VOLL in farm.cli(*command.split(), env={"WIREFARM_STRICT": "1"}, code=1,
                            **options).stderr
    assert "warning" not in farm.cli(*command.replace("VOLL", "VOL").split(), code=code,
                                     **options).stderr


def test_findings_notices_one_wrong_name_among_several(serve):
    farm = paused(serve, amp(), module())
    assert "did you mean 'module'?" in farm.cli("findings", "amp,modul", "--strict", code=1).stderr


def test_a_fleet_file_gets_the_warning_with_its_line(serve):
    farm = serve(FLEET)
    until(lambda: f"fleet.yaml:3: {VOLL}" in farm.log())
    for command in "check", "apply":
        assert farm.cli(command, "fleet.yaml", cwd=farm.directory).stderr == (
            f"wirefarm: warning: fleet.yaml:3: {VOLL}\n")
        assert farm.cli(command, "fleet.yaml", "--strict", cwd=farm.directory, code=1).stderr == (
            f"wirefarm: fleet.yaml:3: {VOLL}\n")
    assert VOLL in refused_start("fleet.yaml", "--ephemeral", "--strict", cwd=farm.directory)


def test_shards_warn_once_and_only_of_what_none_of_them_has(serve):
    fleet = {"devices": [amp(), module(count=8)]}
    servers = ",".join(serve(fleet, "--shard", f"{k}/2").address for k in (1, 2))
    for command in ["journal amp --command ", "journal * --command ", "fault add * drop command=",
                    "fault add amp drop command="]:
        wirefarm("--server", servers, *f"{command}VOL --strict".split())
        assert wirefarm("--server", servers, *f"{command}VOLL".split()).stderr == (
            f"wirefarm: warning: {VOLL}\n")


def test_a_scenarios_report_has_its_warnings(serve):
    farm = paused(serve, amp(), amp(name="spare"))
    text = """\
steps:
  - set: {target: "amp,spar", properties: {mute: true}}
  - for_each:
      target: "*"
      steps:
        - expect_silence: {match: {command: VOLL}, within: 1ms}
  - expect_silence: {target: amp, within: 0s}
"""
    warnings = ["s.yaml:2: unknown device 'spar'; did you mean 'spare'?", f"s.yaml:6: {VOLL}",
                "s.yaml:7: a silence of 0s checks nothing"]
    assert run_file(farm, text, "--strict", code=1).stderr == f"wirefarm: {warnings[0]}\n"
    assert farm.get("amp", "mute") is False
    assert run_file(farm, text).stdout.splitlines()[4:7] == [f"warning {w}" for w in warnings]
    assert junit(farm).find("system-err").text.splitlines() == [f"warning: {w}" for w in warnings]
    first = json.loads(run_file(farm, text, "--json").stdout.splitlines()[0])
    assert first["warnings"][1] == {
        "field": "steps[1].for_each.steps[0].expect_silence.match.command", "text": VOLL}


@pytest.mark.parametrize("ending, code", [
    ("repeat: {times: 2, steps: [{sleep: 0s}]}", 0),
    ("expect_properties: {target: amp, properties: {volume: 0}}\n  - sleep: 0s", 1)])
def test_a_scenario_lists_the_faults_that_never_struck(serve, ending, code):
    farm = paused(serve, amp())
    output = run_file(farm, f"""\
steps:
  - fault: {{target: amp, kind: drop}}
  - fault: {{target: amp, kind: hang}}
  - repeat:
      times: 120
      steps:
        - fault: {{id: late, target: amp, kind: delay}}
        - remove_fault: late
  - {ending}
""", "--strict", code=code).stdout
    assert re.findall("^warning (.*)", output, re.MULTILINE) == [
        "s.yaml:2: the fault drop on 'amp' never struck",
        "s.yaml:7: the fault delay on 'amp' never struck"]
    assert junit(farm).find("system-err").text.count("never struck") == 2


def test_a_refused_scenario_leaves_no_passing_report(serve):
    farm = paused(serve, amp())
    text = 'steps:\n  - send:\n      target: amp\n      text: "@VOL:?\\r"\n'
    run_file(farm, text)
    assert junit(farm).get("failures") == "0"
    broken = text[:-2] + "\n  - expect_properties: {target: amp, properties: {volume: 0}}\n"
    assert "s.yaml:4: the quote that opens here" in run_file(farm, broken, code=1).stderr
    assert junit(farm).get("failures") == "1"


def test_the_last_removed_faults_are_kept_with_their_hits_until_a_reset(serve):
    farm = paused(serve, amp())
    for kind in ["drop"] * 100 + ["hang"]:
        farm.rpc("RemoveFaults", ids=[farm.fault("amp", kind, start="0s", duration="1s")])
    farm.advance(2)
    removed = farm.rpc("ListFaults", removed=True)["faults"]
    assert [(status["fault"]["id"], status["hits"]) for status in removed] == [
        *((str(number), "0") for number in range(2, 101)), ("101", "1")]
    assert farm.cli("fault", "ls", "--removed").stdout.splitlines()[-1].split()[:4] == [
        "101", "amp", "hang", "1"]
    assert farm.rpc("ListFaults", removed=True, page_token=farm.rpc(
        "ListFaults", removed=True, page_size=99)["next_page_token"])["faults"] == removed[99:]
    assert farm.refusal("ListFaults", removed=True, selector="amp")[0] == "INVALID_ARGUMENT"
    farm.rpc("Reset")
    assert farm.rpc("ListFaults", removed=True)["faults"] == []


@pytest.mark.parametrize("name, hint", [("probability", "unknown parameter 'probability'"),
                                        ("probabilty", "did you mean 'probability'?")])
def test_the_server_says_where_a_trigger_goes(serve, name, hint):
    fault = {"target": "amp", "kind": "delay", "parameters": {name: 1}}
    _, message = paused(serve, amp()).refusal("AddFault", fault=fault)
    assert hint in message and "keys of the fault itself" in message


def test_models_and_the_manual_list_the_names():
    catalogue = json.loads(wirefarm("models", "--json").stdout)
    page = (ROOT / "docs/warnings.md").read_text()
    for key, suffix in ("models", ""), ("bus_kinds", " bus"):
        for model in catalogue[key]:
            assert model["commands"] or suffix
            printed = wirefarm("models", model["name"]).stdout.split()
            assert {*model["commands"], *model["fields"]} <= set(printed)
            cells = (" ".join(f"`{name}`" for name in model[key]) for key in ("commands", "fields"))
            row = f"| `{model['name']}`{suffix} | {' | '.join(cells)} |"
            assert not model["commands"] or model["origin"] == "library" or row in page
