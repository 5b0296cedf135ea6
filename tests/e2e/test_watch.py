"""`serve --watch`."""
import fcntl
import json
import os
import subprocess

import pytest

from clients import connect, until
from described import TCP, say
from harness import BINARY, environment, wirefarm

DEVICE = f"  - {{name: d, model: m, endpoints: '{TCP}'}}\n"
FLEET = "models: {file: m.yaml}\ndevices:\n" + DEVICE
MODEL = """\
name: m
framing: {end: "\\n"}
properties: {name: level, type: integer, stored: true}
script_file: m.lua
"""


def script(answer):
    return f"function on_frame() return '{answer}' end\n"


@pytest.fixture
def folder(tmp_path):
    for name, text in [("fleet.yaml", FLEET), ("m.yaml", MODEL), ("m.lua", script("one"))]:
        (tmp_path / name).write_text(text)
    return tmp_path


@pytest.fixture
def farm(serve, folder):
    return serve(folder / "fleet.yaml", "--watch", durable=True)


def logged(farm, text):
    until(lambda: text in farm.log())


def test_every_way_of_saving_is_seen_and_clients_and_state_stay(farm, folder):
    client, path = farm.connect("d"), folder / "m.lua"
    farm.set("d", level=7)

    def expect(answer):
        until(lambda: say(client, "?") == answer)

    before = path.stat()
    path.write_text(script("two"))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))
    expect("two")
    (folder / "draft").write_text(script("renamed"))
    (folder / "draft").rename(path)
    expect("renamed")
    path.unlink()
    logged(farm, f"cannot read {path}")
    (folder / "target").write_text(script("linked"))
    path.symlink_to("target")
    expect("linked")
    (folder / "target").write_text(script("through"))
    expect("through")
    logged(farm, "fleet.yaml: 0 created, 1 updated, 0 unchanged, 0 removed")
    assert farm.get("d", "level") == 7


def test_a_file_that_is_newly_named_is_watched_even_while_it_is_missing(farm, folder):
    rule = "rules: {target: d, period: 10ms, vary: {property: level, file: later/levels.csv}}"
    (folder / "fleet.yaml").write_text(FLEET + rule)
    logged(farm, "fleet.yaml:4: cannot read")
    (folder / "later").mkdir()
    for level in (5, 6):
        (folder / "later/levels.csv").write_text(f"{level}\n")
        until(lambda: farm.get("d", "level") == level)


@pytest.mark.parametrize("name, text, message", [
    ("m.lua", "\nfunction on_frame( end", "m.lua:2:"), ("m.lua", "", "the script is empty"),
    ("m.yaml", MODEL + "lien: 9600", "m.yaml:5: unknown key 'lien'"),
    ("fleet.yaml", "", "the file is empty"),
    ("fleet.yaml", FLEET.removesuffix(DEVICE), "has no devices"),
    ("fleet.yaml", "devices:\n" + DEVICE, "fleet.yaml:2: unknown model 'm'")])
def test_a_bad_save_is_reported_and_changes_nothing(farm, folder, name, text, message):
    client = farm.connect("d")
    (folder / name).write_text(text)
    logged(farm, message)
    assert say(client, "?") == "one" and "applied" not in farm.log()


def test_a_writer_that_pauses_is_waited_for(serve, farm, folder):
    # A second server, which sees a whole save, tells when the first would have acted.
    witness = serve({}, "--watch")
    with open(folder / "fleet.yaml", "w") as file:
        file.write(FLEET.replace("name: d", "name: first"))
        file.flush()
        witness.write_fleet({"seed": 1})
        logged(witness, "applied")
        file.write(DEVICE)
    logged(farm, "1 created, 0 updated, 1 unchanged, 0 removed")


def test_what_was_saved_is_the_fleet_file_after_a_restart(farm, folder):
    farm.cli("add", "sr", "mine")
    (folder / "fleet.yaml").write_text(FLEET + "  - {name: amp, model: sr}\n"
                                       "faults: {target: amp, kind: drop, match: {command: VOLL}}")
    logged(farm, "1 created")
    until(lambda: "fleet.yaml:5: unknown command 'VOLL'" in farm.log())
    farm.stop()
    (folder / "fleet.yaml").write_text(FLEET)
    devices = farm.start().rpc("ListDevices")["devices"]
    assert [device["name"] for device in devices] == ["d", "mine"]


def test_strict_refuses_a_save_that_loses_state(serve, folder):
    farm = serve(folder / "fleet.yaml", "--watch", "--strict")
    farm.set("d", level=7)
    (folder / "m.yaml").write_text(MODEL.replace("level", "other"))
    logged(farm, "goes on as it was")
    assert farm.get("d", "level") == 7


def test_output_that_nobody_reads_holds_nothing_up(folder):
    ready = folder / "ready.json"
    reader, writer = os.pipe()
    with subprocess.Popen([BINARY, "serve", "fleet.yaml", "--watch", "--ephemeral", "--http", "off",
                           "--grpc", "127.0.0.1:0", "--ready-file", ready], cwd=folder,
                          stdout=writer, stderr=writer, env=environment()) as server:
        try:
            until(ready.exists)
            os.read(reader, 65536)
            os.write(writer, bytes(fcntl.fcntl(writer, fcntl.F_GETPIPE_SZ)))
            with connect(json.loads(ready.read_text())["endpoints"][0]["url"]) as client:
                for answer in ("two", "three"):
                    (folder / "m.lua").write_text(script(answer))
                    until(lambda: say(client, "?") == answer)
        finally:
            server.kill()
            os.close(reader)
            os.close(writer)


def test_only_a_file_can_be_watched():
    serve = ["serve", "--watch", "--ephemeral", "--grpc", "127.0.0.1:0", "--http", "off"]
    assert "needs a fleet file" in wirefarm(*serve, code=2).stderr
    assert "not a regular file" in wirefarm(*serve, "-", input="{}", code=1).stderr
