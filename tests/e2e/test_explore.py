"""What `wirefarm explore` does around the search: verdicts, reports, and the farm that it uses."""
import json
import os
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from clients import PATIENCE, until
from described import fleet_of, model_of
from harness import BINARY, environment, wirefarm

AMP = {"devices": [{"name": "amp", "model": "sr", "endpoints": ["tcp"]}]}
DROP = "--fault", "amp drop direction=from_device"

# Asks for the volume. What follows decides what to do without an answer.
ASKING = """
import os, signal, socket, subprocess, sys, time
line = socket.create_connection(os.environ["WIREFARM_AMP_TCP"].split(":"))
farm = lambda *words: subprocess.check_output([sys.argv[1], *words], text=True)
line.sendall(b"@VOL:?\\r")
farm("wait", "amp", "--after", "0", "--direction", "from_device")
is_struck = "explore" in farm("journal", "--kind", "fault")
answer = b"" if is_struck and "drop" in farm("fault", "ls") else line.makefile("rb").read(9)
"""


def gateway(code):
    return "--", sys.executable, "-c", ASKING + code, BINARY


def words_in(line):
    printed = subprocess.check_output(["bash", "-c", r"printf '%s\0' " + line], text=True)
    return printed.split("\0")[:-1]


def explore(farm, *words, code=0):
    return json.loads(farm.cli("explore", "--json", *words, code=code).stdout)


@pytest.mark.parametrize("if_unanswered, cause", [
    ("pass", ""),
    ("print('retrying', file=sys.stderr)", ""),
    ("sys.exit('no answer')", "gave_up after a lost frame"),
    ("sys.exit(255)", "gave_up after a lost frame"),
    ("print(0)", "wrong output after a lost frame"),
    ("line.sendall(b'@AMT:2\\r')", "wrong mute"),
    ("line.sendall(b'@XYZ:?\\r')", "broke_rule sr.unknown_command"),
    ("int(answer)", "crashed ValueError in <module>"),
    ("os.abort()", "crashed SIGABRT"),
    ("sys.exit(128 + signal.SIGSEGV)", "crashed SIGSEGV"),
    ("os.execlp('node', 'node', '-e', 'function ask() { null.x }; ask()')",
     "crashed TypeError in ask"),
])
def test_each_ending_has_its_verdict(serve, if_unanswered, cause):
    fails = cause != "" and not cause.startswith("gave_up")
    report = explore(serve(AMP), *DROP, *gateway(f"if not answer: {if_unanswered}"), code=fails)
    assert [run["cause"] for run in report["runs"]] == [cause]


def test_a_power_cut_may_take_what_the_gateway_never_set(serve):
    farm = serve(AMP)
    farm.cli("set", "amp", "feedback=1")
    reboot = "--fault", "amp reboot direction=from_device time=1ms"
    asking = "--", "bash", "-c", (r"exec 3<>/dev/tcp/127.0.0.1/$0; printf '@VOL:?\r' >&3; "
                                  '"$1" wait amp --after 0 --direction from_device >&2')
    report = explore(farm, *reboot, *asking, "{amp:port}", BINARY)
    assert [run["verdict"] for run in report["runs"]] == ["recovered"]


@pytest.mark.parametrize("tries, verdict", [(2, "undetectable"), (1, "wrong")])
def test_a_retry_is_not_blamed_for_the_next_of_a_replays_replies(serve, tries, verdict):
    farm = serve({
        "models": [{"name": "replay", "framing": {"end": "\r"},
                    "rules": [{"request": "@VOL:?", "replies": ["@VOL:-40", "@VOL:-39"]}]}],
        "devices": [{"name": "amp", "model": "replay", "endpoints": ["tcp"]}]})
    code = (f"if not answer and {tries} > 1:\n"
            "    line.sendall(b'@VOL:?\\r'); answer = line.makefile('rb').read(9)\n"
            "print(answer)")
    report = explore(farm, "--fault", "amp drop direction=from_device count=1", *gateway(code),
                     code=verdict == "wrong")
    assert [run["verdict"] for run in report["runs"]] == [verdict]


def test_an_output_too_long_to_compare_is_refused(serve):
    result = serve(AMP).cli("explore", "--", "head", "-c", "4M", "/dev/zero", code=1)
    assert "4 MiB or more" in result.stderr


def test_awkward_words_reach_the_command_and_its_repeat(serve):
    words = ["[a,b]", "[]", "[::1]", "two\nlines", "\x1b'\\"]
    farm = serve(AMP)
    command = gateway(f"assert sys.argv[2:] == {words!r}; print(answer)")
    [problem] = explore(farm, *DROP, *command, *words, code=1)["problems"]
    assert words_in(problem["repeat"])[-len(words):] == words


def test_farms_end_with_a_search_that_is_killed(tmp_path):
    (tmp_path / "fleet.yaml").write_text(json.dumps(AMP))
    killing = "echo $WIREFARM_SERVER > address; kill -KILL $PPID"
    subprocess.run([BINARY, "explore", "--fleet", "fleet.yaml", "--jobs", "1", "--", "sh", "-c",
                    killing], cwd=tmp_path, env=environment() | {"TMPDIR": str(tmp_path)})
    status = [BINARY, "status", "--server", (tmp_path / "address").read_text().strip()]
    until(lambda: subprocess.run(status, capture_output=True).returncode == 1)


def test_a_hung_run_is_ended_with_its_children(serve, tmp_path):
    pids = tmp_path / "pids"
    report = explore(serve(AMP), *DROP, "--timeout", "3s", *gateway(f"""
if not answer:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    os.fork()
    print(os.getpid(), file=open("{pids}", "a"), flush=True)
    time.sleep(100)"""), code=1)
    assert report["problems"][0]["example"]["cause"] == "hung after a lost frame"
    assert len(pids.read_text().split()) == 4

    def is_running(pid):
        status = subprocess.run(["cat", f"/proc/{pid}/stat"], capture_output=True, text=True).stdout
        return status and ") Z " not in status
    until(lambda: not any(map(is_running, pids.read_text().split())))


@pytest.mark.parametrize("fault, cause", [
    ("offset=7", "undetectable after a damaged frame"),
    ("offset=7 mask=128", "wrong output after a damaged frame"),
    ("offset=1", "wrong output after a damaged frame")])
def test_a_flipped_digit_is_not_the_gateways_bug_but_what_it_could_notice_is(serve, fault, cause):
    report = explore(serve(AMP), "--fault", f"amp corrupt direction=from_device {fault}",
                     *gateway("print(answer)"), code=cause.startswith("wrong"))
    assert report["runs"][0]["cause"] == cause


def test_what_differs_between_clean_runs_is_left_out_and_named_and_the_rest_counts(serve):
    farm = serve(AMP)
    stamped = """
print(f'{{"at":{int(time.time())},"answered":{bool(answer) or %s}}}')
farm("set", "amp", f"sleep={int(time.time()) %% 100 + 1}")"""
    report = explore(farm, *DROP, *gateway(stamped % True))
    assert report["left_out"] == ['each * in line 1, "{"at"*,"answered":True}"', "amp.sleep"]
    assert explore(farm, *DROP, *gateway(stamped % False), code=1)["runs"][0]["verdict"] == "wrong"


def test_what_the_user_ignores_is_not_compared(serve):
    code = "if not answer: print('retry 1'); line.sendall(b'@AMT:2\\r')"
    report = explore(serve(AMP), *DROP, "--ignore", "*.mute", "--ignore-output", r"retry \d",
                     *gateway(code))
    assert report["runs"][0]["verdict"] == "recovered"


def test_a_failure_is_shrunk_and_its_command_line_repeats_it(serve):
    farm = serve(AMP)
    report = explore(farm, "--fault", "amp split direction=to_device gap=1ms", *DROP,
                     *gateway("print(answer)"), code=1)
    [problem] = report["problems"]
    assert [fault["kind"] for fault in problem["example"]["faults"]] == ["drop"]
    again = farm.cli(*words_in(problem["repeat"])[1:], code=1).stdout
    assert again.startswith("wrong output after a lost frame (1 run)")
    assert '"@VOL:-40\\r"' in again and "line 1 of the output is \"b''\"" in again


def test_a_failure_that_does_not_happen_again_fails_nothing(serve, tmp_path):
    once = f"if not answer and not os.path.exists('{tmp_path}/x'): print(open('{tmp_path}/x', 'w'))"
    [problem] = explore(serve(AMP), *DROP, *gateway(once))["problems"]
    assert (problem["confirmation"], problem["fails"]) == ("flaky", False)


def test_the_exit_code_follows_fail_on_and_accepted_causes(serve, tmp_path):
    farm = serve(AMP)
    (tmp_path / "known").write_bytes(b"\xef\xbb\xbf# Known.\r\n\r\nwrong  output*  # Soon.\r\n")
    report = explore(farm, *DROP, "--accept", tmp_path / "known", *gateway("print(answer)"))
    assert report["problems"][0]["accepted"]
    explore(farm, *DROP, "--fail-on", "none", *gateway("print(answer)"))
    explore(farm, *DROP, "--fail-on", "gave-up", *gateway("sys.exit(not answer)"), code=1)


def test_a_finding_without_faults_is_a_problem(serve):
    report = explore(serve(AMP), *DROP, *gateway("line.sendall(b'@XYZ:?\\r')"), code=1)
    assert [(run["cause"], len(run["faults"])) for run in report["runs"]] == [
        ("broke_rule sr.unknown_command", 0), ("", 1)]


def test_the_reports_keep_text_as_text(serve, tmp_path):
    serve(AMP).cli("explore", "--kinds", "drop,split", "--runs", 2, "--junit", tmp_path / "r.xml",
                   "--html", tmp_path / "r.html",
                   *gateway("if not answer: print('<script>&\\x1b')"), code=1)
    cases = ElementTree.parse(tmp_path / "r.xml").findall(".//testcase")
    [failure] = [case.find("failure") for case in cases if len(case)]
    assert "<script>&" in failure.text and "\x1b" not in failure.text
    page = (tmp_path / "r.html").read_text()
    assert "<script" not in page and "&lt;script&gt;&amp;" in page and "http:" not in page
    assert '<th scope="row">amp VOL reply</th><td class="wrong"><a href="#problem-1">' in page


def state_of(farm):
    server = farm.rpc("GetServer")
    return [server["seed"], server["clock"]["rate"], farm.rpc("ListSnapshots"),
            farm.rpc("GetProperties", target="*"), farm.memory("meter", "coils"),
            [each["powered"] for each in farm.rpc("ListDevices")["devices"]],
            [each["fault"]["kind"] for each in farm.rpc("ListFaults")["faults"]],
            [each["rule"]["id"] for each in farm.rpc("ListRules")["rules"]]]


def test_each_run_and_the_end_find_the_farm_as_it_was_even_after_ctrl_c(serve, tmp_path):
    farm = serve({"devices": [*AMP["devices"], {"name": "meter", "model": "modbus-rtu"},
                              {"name": "off", "model": "sr"}],
                  "faults": [{"target": "off", "kind": "delay"}]}, "--clock", "manual", "--seed", 5)
    farm.set("amp", volume=-12, feedback=2)
    farm.rpc("WriteMemory", target="meter", memory="coils", data="AQE=")
    farm.power("off", "off")
    farm.fault("meter", "noise")
    farm.rpc("AddRule", rule={"id": "own", "target": "off", "request": "x", "reply": "y"})
    before = state_of(farm)
    command = gateway(f"""
assert answer in (b"", b"@VOL:-12\\r") and farm("get", "amp", "feedback") == "2\\n"
farm("set", "amp", "volume=-1")
if not answer:
    open("{tmp_path}/struck", "w")
    time.sleep(100)""")
    with subprocess.Popen([BINARY, "explore", "--seed", "9", "--timeout", "1m", *command],
                          text=True,
                          stdout=subprocess.PIPE,
                          env=environment(WIREFARM_SERVER=farm.address)) as search:
        until((tmp_path / "struck").exists, 3 * PATIENCE)
        search.send_signal(signal.SIGINT)
        assert "The search was interrupted" in search.communicate(timeout=PATIENCE)[0]
    assert search.returncode == 130 and state_of(farm) == before


def test_own_farms_run_a_users_model_under_the_bridge_and_leave_nothing(tmp_path):
    model = model_of("""
        line: 9600 8E1
        faults: [{name: sulk}]
        rules: [{name: temp, request: "T?", fault: sulk, reply: "NO"},
                {name: temp, request: "T?", reply: "21"}]""")
    (tmp_path / "fleet.yaml").write_text(json.dumps(fleet_of(model, endpoints=["tcp://:1"])))
    (tmp_path / "temp").mkdir()
    code = ("import serial, sys; port = serial.Serial(sys.argv[1], parity='E'); "
            "port.write(b'T?\\n'); print(port.cts, port.readline())")
    printed = wirefarm("explore", "--fleet", tmp_path / "fleet.yaml", "--kinds", "sulk", "--",
                       BINARY, "bridge", "d", "--pty", "{run-dir}/tty", "--", sys.executable, "-c",
                       code, "{run-dir}/tty", env={"TMPDIR": str(tmp_path / "temp")}, code=1).stdout
    assert printed.startswith("wrong output after sulk") and "True b'NO" in printed
    assert os.listdir(tmp_path / "temp") == []


def test_it_works_on_a_replay(tmp_path):
    (tmp_path / "amp.jsonl").write_text(
        '{"time": 0, "direction": "to_device", "hex": "40 56 4F 4C 3A 3F 0D"}\n'
        '{"time": 0.01, "direction": "from_device", "hex": "40 56 4F 4C 3A 2D 34 30 0D"}\n')
    fleet = wirefarm("import", tmp_path / "amp.jsonl", "--name", "replay").stdout
    (tmp_path / "fleet.yaml").write_text(
        fleet + "devices: [{name: amp, model: replay, endpoints: [tcp]}]")
    printed = wirefarm("explore", "--fleet", tmp_path / "fleet.yaml", "--jobs", 1, "--runs", 1,
                       *gateway("print(answer)"), code=1).stdout
    assert printed.startswith("wrong output after a lost frame")


@pytest.mark.parametrize("words, code, message", [
    (["--", "sh", "-c", "echo broken >&2; exit 3"], 1, "with exit code 3. It said:\nbroken"),
    (["--", "/no/such/gateway"], 1, "No such file"),
    (["--", "true"], 1, "exchanged no frames"),
    (["--timeout", "100ms", "--", "sleep", "100"], 1, "does not end by itself"),
    (["--kinds", "dorp", *gateway("")], 1, "did you mean 'drop'"),
    (["--kinds", "torn_write", *gateway("")], 1, "no fault struck"),
    (["--target", "tuner", *gateway("")], 1, "no device or bus matches tuner"),
    (["--fault", "amp drop size=1", *gateway("")], 1, "size"),
    (["--html", "/no/such/folder/r.html", "--", "true"], 1, "cannot write"),
    (["--accept", Path(__file__), "--", "true"], 1, "test_explore.py:1: unknown verdict"),
    (["--jobs", "2", "--", "true"], 2, "--jobs needs --fleet"),
    (["--server", "127.0.0.1:1,127.0.0.1:2", "--", "true"], 2, "shards"),
])
def test_what_would_prove_nothing_is_refused(serve, words, code, message):
    farm = serve(AMP)
    assert message in farm.cli("explore", *words, code=code).stderr
    assert farm.rpc("ListSnapshots")["snapshots"] == []


def test_bytes_are_decoded_as_the_port_would_without_reaching_the_device(serve):
    farm = serve(AMP)
    decoded = farm.rpc("DecodeFrames", target="amp", data="eEBBTVQ6Mg1AVg==")  # x@AMT:2 CR @V
    assert [frame["name"] for frame in decoded["frames"]] == ["noise", "AMT", "incomplete"]
    assert decoded["answer_timeout"] == "0.500s" and not farm.get("amp", "mute")
    assert "8192" in farm.refusal("DecodeFrames", target="amp", data="AAAA" * 2731)[1]
