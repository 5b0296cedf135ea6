"""The Python package, installed as a user would and run outside the checkout.

Its own tests are in clients/python/tests. They run in another process, because this one has
generated stubs under the same name, `wirefarm`.
"""
import os
import re
import shutil
import subprocess
import sys
import tomllib

import pytest

from harness import BINARY, environment, wirefarm
from stubs import ROOT

PACKAGE = ROOT / "clients/python"
OFFLINE = ["--quiet", "--no-index", "--no-build-isolation", "--no-cache-dir"]
DEMO = """
import sys, serial, wirefarm
assert wirefarm.__file__.startswith(sys.prefix)
with wirefarm.Farm(sys.argv[1]) as farm, serial.Serial(farm["amp"].pty, 9600, timeout=20) as port:
    farm["amp"].set(volume=-21)
    port.write(b"@VOL:?\\r")
    print(port.read_until(b"\\r"))
"""


def run(*command, cwd, code=0, **variables):
    variables.setdefault("WIREFARM_SERVER", "")  # So that the plugin starts a farm of its own.
    result = subprocess.run(command, capture_output=True, text=True, timeout=300, cwd=cwd,
                            env=environment(WIREFARM_BINARY=str(BINARY), **variables))
    assert result.returncode == code, result.stdout + result.stderr
    return result.stdout


def install(folder, requirement):
    """A fresh environment. Its dependencies are the system's, so that it needs no network."""
    run(sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", "venv", cwd=folder)
    run(folder / "venv/bin/python", "-m", "pip", "install", *OFFLINE, requirement, cwd=folder)
    return folder / "venv/bin/python"


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """What git has of the package, with changes that are not committed yet."""
    folder = tmp_path_factory.mktemp("repository")
    for name in run("git", "ls-files", "-co", "--exclude-standard", PACKAGE, cwd=ROOT).split():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    for command in "init -q", "add .", "-c user.name=test -c user.email=a@invalid commit -qm a":
        run("git", *command.split(), cwd=folder)
    return folder


@pytest.fixture(scope="module")
def python(tmp_path_factory, repository):
    folder = tmp_path_factory.mktemp("wheel")
    run(sys.executable, "-m", "pip", "wheel", *OFFLINE, "--no-deps", repository / "clients/python",
        cwd=folder)
    return install(folder, *folder.glob("wirefarm-*-py3-none-any.whl"))


@pytest.fixture
def run_pytest(python, tmp_path):
    def start(source, *options, **keywords):
        (tmp_path / "test_it.py").write_text(source)
        return run(python, "-m", "pytest", "-q", *options, cwd=tmp_path, **keywords)
    return start


@pytest.fixture
def demo(serve):
    """examples/demo.yaml, with free ports for its fixed ones."""
    fleet = (ROOT / "examples/demo.yaml").read_text()
    return serve(re.sub(r"(127\.0\.0\.1:|port: )\d+", r"\g<1>0", fleet))


def test_the_package_matches_the_protos_and_the_servers_version():
    run(sys.executable, "generate.py", "--check", cwd=PACKAGE)
    version = tomllib.loads((PACKAGE / "pyproject.toml").read_text())["project"]["version"]
    assert wirefarm("--version").stdout == f"wirefarm {version}\n"


@pytest.mark.parametrize("protobuf", [{}, {"PROTOCOL_BUFFERS_PYTHON_IMPLEMENTATION": "python"}])
def test_from_a_wheel_it_drives_the_demo(python, demo, tmp_path, protobuf):
    assert run(python, "-c", DEMO, demo.address, cwd=tmp_path, **protobuf) == "b'@VOL:-21\\r'\n"


def test_from_a_git_url_it_drives_the_demo(repository, demo, tmp_path):
    python = install(tmp_path, f"git+file://{repository}#subdirectory=clients/python")
    assert run(python, "-c", DEMO, demo.address, cwd=tmp_path) == "b'@VOL:-21\\r'\n"


def test_the_packages_own_tests_pass(python, tmp_path):
    shutil.copytree(PACKAGE / "tests", tmp_path / "tests")
    run(python, "-m", "pytest", "-q", cwd=tmp_path)


def test_the_serial_page_example_passes(run_pytest):
    page = (ROOT / "docs/serial-ports.md").read_text()
    assert "1 passed" in run_pytest(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])


def test_a_type_checker_sees_the_installed_types(python, tmp_path):
    source = "import wirefarm\nwirefarm.Farm()['amp'].findings()[0].code + 1"
    output = run(python, "-m", "mypy", f"--cache-dir={os.devnull}", "-c", source, cwd=tmp_path,
                 code=1)
    assert 'Unsupported operand types for + ("str" and "int")' in output


def test_a_failure_prints_the_seed_findings_and_journal(run_pytest, tmp_path):
    (tmp_path / "fleet.yaml").write_text("devices: [{name: amp, model: sr, endpoints: [pty]}]")
    (tmp_path / "pytest.ini").write_text("[pytest]\nwirefarm_fleet = fleet.yaml")
    output = run_pytest("""
def test_passes(farm):
    farm["amp"].send(b"@PWR:?\\r", direction="to_device")

def test_fails(farm):
    with open(farm["amp"].pty, "wb", buffering=0) as port:
        port.write(b"@VOL:9\\r")
        farm.wait("finding")
    assert False
""", "--wirefarm-seed=1234", code=1)
    assert "1 failed, 1 passed" in output and "seed: 1234" in output
    assert "amp: sr.bad_value x1" in output and '"@VOL:9\\r"' in output and "PWR" not in output


def test_a_failure_lists_the_faults_that_never_struck(run_pytest):
    output = run_pytest("""
def test_fails(farm):
    amp = farm.add("sr", "amp")
    with amp.fault("drop", command="VOL", id="gone"), amp.fault("hang"):
        amp.fault("delay", id="kept")
    assert False
""", code=1)
    assert ("faults that never struck:\n  gone: drop on amp command=VOL\n  kept: delay on amp\n"
            "end of the journal") in output


def test_broken_handlers_and_scripts_fail_their_own_tests_and_no_others(run_pytest):
    output = run_pytest("""
import socket

def broken(frame):
    return {}["no such key"]

def test_block(farm):
    amp = farm.add("sr", endpoints="tcp")
    with amp.handle(broken), socket.create_connection(amp.tcp) as line:
        line.sendall(b"@VOL:?\\r")
        amp.wait("rule")
        line.settimeout(0.01)
        line.recv(9)

def test_no_block(farm):
    amp = farm.add("sr")
    amp.handle(broken)
    amp.send(b"@VOL:?\\r", direction="to_device")
    amp.wait("rule")

def test_script(farm):
    amp = farm.add("sr", "amp")
    amp.rule(command="PWR", reply=b"", id="idle")
    amp.rule(command="VOL", run="error('oops')")
    amp.send(b"@VOL:?\\r", direction="to_device")
    amp.wait("finding")

def test_sound(farm):
    pass
""", code=1, COLUMNS="200")
    assert "2 failed, 2 passed, 1 error" in output and 'return {}["no such key"]' in output
    assert "FAILED test_it.py::test_block - KeyError" in output
    assert "ERROR test_it.py::test_no_block - KeyError" in output
    assert re.search(r"the model's fault, not the gateway's\):\n  amp: script.failed x1: .*oops\n"
                     r"findings:\n  none\nrules that never acted:\n  idle: on amp command=PWR",
                     output)


def test_a_fleets_models_and_rules_come_back_between_tests(run_pytest, tmp_path):
    (tmp_path / "fleet.yaml").write_text("""
models: [{name: bell, summary: First}]
devices: [{name: bell, model: bell}]
rules: [{id: kept, target: bell, request: A, reply: B}]
""")
    run_pytest("""
import pytest, wirefarm
from wirefarm import api

@pytest.mark.parametrize("round", [1, 2])
def test_spoils_everything(farm, round):
    assert [status.rule.id for status in farm.call(api.ListRulesRequest())[0].rules] == ["kept"]
    assert farm.get_model("bell").summary == "First"
    with pytest.raises(wirefarm.Error):
        farm.get_model("horn")
    farm.call(api.RemoveRulesRequest(all=True))
    farm.rule(request="C", reply="D")
    farm.handle(lambda frame: None)
    farm.put_model({"name": "bell", "summary": "Second"})
    farm.put_model({"name": "horn"})
    farm.add("horn")
""", "--wirefarm-fleet=fleet.yaml")


MISSPELT = """
import pytest, wirefarm
from wirefarm import api

FLEET = {"devices": [{"name": "amp", "model": "sr"}],
         "faults": [{"target": "amp", "kind": "drop", "match": {"command": "MUTT"}}]}

def test_fault(farm):
    farm.add("sr").fault("drop", command="VOLL")

def test_journal(farm):
    assert not farm.add("sr").journal("finding", name="sr.bad_valu")

def test_wait(farm):
    with pytest.raises(wirefarm.Error):
        farm.add("sr").wait(match=api.FrameMatch(fields={"zoen": "main"}), timeout=0.001)

def test_apply(farm):
    farm.apply(FLEET)

def test_start():
    wirefarm.Farm.start(FLEET).close()

def test_hits(farm):
    fault = farm.add("sr").fault("hang")
    farm.reset()
    assert fault.hits == 0

def test_gap(farm):
    amps = farm.add("sr")
    for _ in range(2100):
        amps.send(bytes(8192))
    assert not amps.journal("finding")

def test_sound(farm):
    fault = farm.add("sr").fault("hang")
    farm.call(api.RemoveFaultsRequest(all=True))
    assert fault.hits == 1 and farm.journal("fault", name="hang")
"""


def test_a_doubtful_test_gets_a_warning_or_fails(run_pytest):
    output = run_pytest(MISSPELT)
    assert "8 passed, 7 warnings" in output
    assert "test_it.py:9: FarmWarning: unknown command 'VOLL'; did you mean 'VOL'?" in output
    assert "7 failed, 1 passed" in run_pytest(MISSPELT, "--wirefarm-strict", code=1)


def test_a_joined_farm_is_put_back_between_tests_and_at_the_end(serve, run_pytest):
    fleet = {"seed": 5, "devices": [{"name": "amp", "model": "sr", "count": 6}],
             "faults": [{"id": "kept", "target": "amp-*", "kind": "drop"}]}
    shards = [serve(fleet, "--shard", f"{k}/2", durable=True) for k in (1, 2)]
    servers = ",".join(farm.address for farm in shards)
    wirefarm("--server", servers, "set", "amp-*", "volume=-33")
    run_pytest("""
import pytest
from wirefarm import api

@pytest.mark.parametrize("round", [1, 2])
def test_spoils_everything(farm, round):
    assert farm.values("volume") == {f"amp-{n}": -33 for n in range(1, 7)}
    pages = farm.call(api.ListFaultsRequest())
    assert {status.fault.id for page in pages for status in page.faults} == {"kept"}
    assert farm.seed == 9 and not farm.journal("property")
    farm.set(volume=-1)
    farm.fault("delay", time="1s")
    farm.add("sr")
    farm["amp-1"].remove()
    farm["amp-2"].power("off")
""", "--wirefarm-seed=9", "--wirefarm-clock=manual", WIREFARM_SERVER=servers)
    assert wirefarm("--server", servers, "get", "*", "volume").stdout.count("-33") == 6
    for farm in shards:
        status = farm.rpc("GetServer")
        assert (status["seed"], status["clock"]["rate"]) == ("5", 1)
        assert farm.rpc("ListSnapshots") == {"snapshots": []}
        assert all(device["powered"] for device in farm.rpc("ListDevices")["devices"])


def test_a_missing_binary_is_explained(run_pytest):
    output = run_pytest("def test_it(farm): pass", "--wirefarm-binary=/no/wirefarm", code=1)
    assert "cannot find the program '/no/wirefarm'" in output


def explored_example():
    return re.search(r"```python\n(.*?)```", (ROOT / "docs/explore.md").read_text(), re.DOTALL)[1]


def test_the_explore_marker_passes_a_test_that_gives_up_honestly(run_pytest):
    output = run_pytest(explored_example(), "-s")
    assert "1 passed" in output
    assert re.search(r"4 runs .* recovered, \d gave up", output)


@pytest.mark.parametrize("change, cause", [
    ("answer = b'@VOL:-1'", "wrong result after a lost frame"),
    ("pass", "crashed ValueError in test_volume"), ("raise KeyError", None)])
def test_the_explore_marker_fails_a_test_with_the_report(run_pytest, change, cause):
    source = explored_example().replace('raise TimeoutError("no answer")', change)
    output = run_pytest(source.replace("runs=4", "runs=1, jobs=1, gives_up=(KeyError,)"),
                        code=1 if cause else 0)
    assert cause is None or (cause in output and "amp drop direction=from_device" in output)
