"""`wirefarm explore` finds nothing in the example gateways, and one bug in mbpoll."""
import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
import yaml

from harness import BINARY, wirefarm
from stubs import ROOT

EXAMPLES = ROOT / "examples"


def fleet_in(path, **changes):
    """An example's devices, the first with changes. Rules would make the output vary."""
    fleet = yaml.safe_load((EXAMPLES / path).read_text())
    fleet.pop("rules", None)
    fleet["devices"][0].update(changes)
    return fleet


def alone(model, endpoint, **more):
    return {"devices": [{"name": "d", "model": model, "endpoints": [endpoint], **more}]}


def on_a_line(model, **more):
    return {"buses": [{"name": "line", "kind": "rs485", "endpoints": ["pty"]}],
            "devices": [{"name": "d", "model": model, "count": 2, "bus": "line", **more}]}


def python(path, *arguments):
    return [sys.executable, "-B", EXAMPLES / path, *arguments]


def link(script, device, *commands):
    return python(f"links/{script}.py", "--timeout=2", f"--port={{{device}:port}}", *commands)


def webchip(*arguments):
    return python("webchip/gateway.py", *arguments)


def mbpoll(mode, *arguments):
    return ["mbpoll", "-1", "-0", "-o", 2, "-m", mode, "-r", 1, *arguments]


COMMANDS = ["VOL:?", "VOL:0-20", "PWR:?"]
ID = "99800000000001D8"
CHIP = alone("webchip", "pty", timing="instant", properties={"device_id": ID})
BLANK = alone("webchip", "pty", timing="instant", properties={"device_id": ID, "blank": True})
RTU, TCP = alone("modbus-rtu", "pty"), alone("modbus-tcp", "tcp")

# The fleet, the command, and the kinds and runs of a short search. The slowest come first.
SEARCHES = {
    "provision": (BLANK, webchip("{d}", "--id", ID, "provision", "SECRET1",
                                 EXAMPLES / "webchip/thermostat.json"), "error_reply,split", 12),
    "arcnet_demo": (fleet_in("arcnet/fleet.yaml", count=2),
                    python("arcnet/demo.py", "--port={card:port}", "--listen=0", "--echo=2"),
                    "split,reset", 8),
    "who_is": (fleet_in("arcnet/bacnet.yaml", count=2), ["./who_is", "tcp://{card}", 255, 2],
               "split,reset", 12),
    "discover": (on_a_line("webchip"), webchip("{line}", "discover"), "drop,delay", 8),
    "show": (CHIP, webchip("{d}", "--id", ID, "show"), "corrupt,disconnect", 12),
    "write": (CHIP, webchip("{d}", "--id", ID, "write", "setpoint", 20),
              "drop,reboot,torn_write", 12),
    "through_ip71x": (fleet_in("links/ip71x.yaml"), link("through_ip71x", "module", *COMMANDS),
                      "duplicate,spurious_nak,ack_for_status,push_before_answer", 16),
    "through_pd601": (fleet_in("links/pd601.yaml", timing="instant"),
                      link("through_pd601", "pd", *COMMANDS), "truncate,duplicate", 16),
    "read_meter": (fleet_in("links/modbus.yaml"), link("read_meter", "module"),
                   "duplicate,busy,corrupt", 8),
    "mbpoll_reads": (RTU, mbpoll("rtu", "-c", 2, "{d}"), "split,corrupt,noise", 12),
    "mbpoll_writes": (RTU, mbpoll("rtu", "{d}", 7, 8), "torn_write,write_failure,busy,split", 8),
    "mbpoll_on_a_line": (on_a_line("modbus-rtu", properties={"unit": 1}),
                         mbpoll("rtu", "-a", 2, "{line}"), "split,noise", 8),
    "mbpoll_bridged": (RTU, [BINARY, "bridge", "d", "--pty", "{run-dir}/tty", "--",
                             *mbpoll("rtu", "{run-dir}/tty")], "split,corrupt", 8),
    "mbpoll_over_tcp": (TCP, mbpoll("tcp", "-p", "{d:port}", "{d:host}", 7, 8),
                        "split,reset,busy", 12),
}


def explore(folder, name, *flags, setup=None):
    fleet, command = setup or SEARCHES[name][:2]
    (folder / f"{name}.yaml").write_text(json.dumps(fleet))
    # A learnt time-out could take a busy machine for a hang.
    return json.loads(wirefarm("explore", "--json", "--fleet", f"{name}.yaml", "--timeout", "50s",
                               *flags, "--", *command, cwd=folder).stdout)


@pytest.fixture(scope="module")
def reports(tmp_path_factory, soak):
    """Several at once, since a search mostly waits for the gateway's time-outs."""
    folder = tmp_path_factory.mktemp("searches")
    subprocess.run(["cc", "-I", ROOT / "clients/c", EXAMPLES / "arcnet/who_is.c", "-o", "who_is"],
                   cwd=folder, check=True, timeout=120)
    pool = ThreadPoolExecutor(6)
    yield {name: pool.submit(explore, folder, name,
                             *(["--time", "60s"] if soak else ["--kinds", kinds, "--runs", runs]))
           for name, (_, _, kinds, runs) in SEARCHES.items()}
    pool.shutdown(cancel_futures=True)


@pytest.mark.parametrize("name", SEARCHES)
def test_a_gateway_recovers_or_gives_up(reports, name):
    verdicts = [run["verdict"] for run in reports[name].result()["runs"]]
    assert set(verdicts) <= {"recovered", "gave_up", "missed", "undetectable"}
    assert verdicts.count("recovered") + verdicts.count("gave_up") > len(verdicts) / 2


@pytest.mark.parametrize("name, fault, verdict", [
    ("read_meter", "meter noise data=00 where=after", "recovered"),
    ("through_ip71x", "amp noise data=FF00", "recovered"),
    ("through_ip71x", "amp corrupt offset=6", "gave_up"),
    ("mbpoll_reads", "d corrupt offset=4", "gave_up"),
])
def test_what_comes_of_one_spoilt_answer(tmp_path, name, fault, verdict):
    report = explore(tmp_path, name, "--jobs", 1, "--fault",
                     f"{fault} direction=from_device count=1")
    assert [run["verdict"] for run in report["runs"]] == [verdict]


def test_after_noise_mbpoll_runs_its_requests_together(tmp_path):
    """It takes the rest of the spoilt answer for the next units' answers, and so never waits."""
    fleet = on_a_line("modbus-rtu", count=12, properties={"unit": 1})
    report = explore(tmp_path, "units", "--jobs", 1, "--fail-on", "crashed,hung,wrong", "--fault",
                     "line noise data=FF00 direction=from_device count=1",
                     setup=(fleet, mbpoll("rtu", "-a", "1:12", "-c", 30, "{line}")))
    # The merged requests do not always get a finding.
    [problem] = report["problems"]
    assert problem["example"]["verdict"] in {"broke_rule", "gave_up"}
    assert "bad_checksum" in [entry["name"] for entry in problem["journal"]]
