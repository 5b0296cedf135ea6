"""From a proxy's recording to a verdict on the hardware, a model and a replay. A second farm is the
hardware."""
import json
import signal
import subprocess
from xml.etree import ElementTree

import pytest

from clients import PATIENCE, path_of, until
from fleets import await_client, fleet, sr
from harness import BINARY, environment
from recordings import Recorder, write

TALK = [(">", b"@VOL:?\r"), ("<", b"@VOL:-40\r"), (">", b"@VOL:0-20\r"), ("<", b"@VOL:-20\r")]


@pytest.fixture(params=[("tcp", {"like": "sr"}), ("pty", {"like": "sr"}), ("tcp", {}),
                        ("tcp", {"redial": True})], ids=str)
def farms(serve, request):
    kind, properties = request.param
    hardware = serve(fleet(sr("amp", kind, timing="real")))
    farm = serve(fleet(sr("model"), {
        "name": "amp", "model": "proxy", "endpoints": ["tcp"],
        "properties": {"upstream": path_of(hardware.url("amp")), **properties}}))
    return hardware, farm


def test_one_recording_verifies_the_hardware_the_model_and_the_replay(farms, tmp_path):
    hardware, farm = farms
    path = tmp_path / "amp.jsonl"
    with Recorder(farm, "amp", path) as recorder, farm.connect("amp") as gateway:
        until(lambda: farm.get("amp", "connected"))
        assert [gateway.ask(data) for _, data in TALK[::2]] == [data for _, data in TALK[1::2]]
        frames = recorder.stop()
        assert "a gateway is connected" in farm.cli("verify", path, "amp", code=1).stderr
    for way in "<>":
        assert b"".join(data for arrow, data in frames if arrow == way) == b"".join(
            data for arrow, data in TALK if arrow == way)
    await_client(farm, "amp/tcp", connected=False)
    cursor = farm.cursor()

    farm.cli("verify", path, "model")
    farm.cli("model", "put", "-", input=farm.cli("import", path, "--name", "replay").stdout)
    farm.cli("add", "replay", "replay")
    farm.cli("verify", path, "replay")

    patient = ["--timeout", "2s", "--json"]
    report = json.loads(farm.cli("verify", path, "amp", *patient, code=1).stdout)
    assert (report["live"], report["score"]) == (True, 0.5)
    hardware.set("amp", volume=-40)
    farm.cli("verify", path, "amp", *patient)
    assert farm.findings() == hardware.findings() == []
    assert farm.journal(cursor, name="lost") == []


def test_hardware_that_is_not_there_is_no_pass(serve, tmp_path):
    farm = serve(fleet({"name": "amp", "model": "proxy",
                        "properties": {"upstream": str(tmp_path / "unplugged")}}))
    path = write(tmp_path / "silence.jsonl", TALK[0])
    assert "not connected" in farm.cli("verify", path, "amp", code=1).stderr


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_run_that_is_stopped_leaves_no_earlier_pass(serve, tmp_path, how):
    farm = serve(fleet(sr()))
    report = tmp_path / "report.xml"
    farm.cli("verify", write(tmp_path / "short.jsonl", *TALK), "amp", "--junit", report)
    path = write(tmp_path / "long.jsonl", *TALK, step=600)
    with subprocess.Popen([BINARY, "verify", path, "amp", "--live", "--junit", report],
                          env=environment(WIREFARM_SERVER=farm.address)) as process:
        try:
            farm.wait(direction="to_device")
            process.send_signal(how)
            process.wait(PATIENCE)
        finally:
            process.kill()
    assert "did not finish" in ElementTree.parse(report).find(".//failure").get("message")
