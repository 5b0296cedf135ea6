"""Which hardware a proxy may open, and how it locks a terminal."""
import fcntl
import os
import signal
import subprocess
from pathlib import Path

import pytest

from clients import readable
from upstreams import Port, Terminal, connected, definition, proxy


def test_a_terminal_is_locked_as_other_programs_expect(serve, make):
    terminal = make(Terminal)
    fcntl.flock(terminal.slave, fcntl.LOCK_EX)
    farm = serve(proxy(terminal.url))
    assert "is locked" in farm.wait(name="unreachable")["text"]
    fcntl.flock(terminal.slave, fcntl.LOCK_UN)
    connected(farm)
    with pytest.raises(BlockingIOError):
        fcntl.flock(terminal.slave, fcntl.LOCK_EX | fcntl.LOCK_NB)
    assert terminal.is_exclusive()
    if os.access("/run/lock", os.W_OK):
        assert terminal.lock_file.read_text() == f"{farm.process.pid:10}\n"
    farm.stop()
    assert not terminal.is_exclusive() and not terminal.lock_file.exists()


@pytest.mark.skipif(not os.access("/run/lock", os.W_OK), reason="it needs a lock file of its own")
def test_a_lock_file_holds_until_its_process_has_gone(serve, make):
    terminal = make(Terminal)
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as owner:
        terminal.lock_file.write_text(f"{owner.pid:10}\n")
        farm = serve(proxy(terminal.url))
        assert f"locked by process {owner.pid}" in farm.wait(name="unreachable")["text"]
    connected(farm).stop()


@pytest.mark.parametrize("create", [Path.touch, os.mkfifo, Path.mkdir])
def test_a_path_must_be_a_terminal(serve, tmp_path, create):
    create(tmp_path / "x")
    assert "is not a terminal" in serve(proxy(f"{tmp_path}/x")).wait(name="unreachable")["text"]


def test_the_api_gets_only_the_upstreams_that_are_allowed(serve, make):
    trusted, allowed, other = make(Port), make(Port), make(Port)
    farm = serve(proxy(trusted.url), "--allow-upstream", f"tcp://127.0.0.*:{allowed.number}")
    for method, fields in [("CreateDevice", {"device": definition(other.url, name="q")}),
                           ("ApplyFleet", {"fleet": proxy(other.url)})]:
        assert "--allow-upstream" in farm.refusal(method, **fields)[1]
    assert "upstream" in farm.refusal("SetProperties", target="p",
                                      properties={"upstream": other.url})[1]
    assert "upstream" in farm.refusal("AddRule", rule={
        "target": "p", "period": "1s", "set": {"upstream": other.url}})[1]
    farm.rpc("AddRule", rule={"target": "p", "period": "0.01s", "count": 1,
                              "run": f"properties.upstream = '{other.url}'"})
    farm.wait(kinds=["finding"])
    farm.power("p", "cycle")
    farm.rpc("ApplyFleet", fleet=proxy(trusted.url, ["tcp", "pty"]))
    farm.cli("add", "proxy", "q", f"upstream={allowed.url}")
    connected(connected(farm), "q")
    assert farm.get("p", "upstream") == trusted.url and not readable(other.socket, 0)


def test_stored_state_and_snapshots_bring_no_trust_with_them(serve, make):
    port = make(Port)
    farm = serve(None, "--allow-upstream", port.url, durable=True)
    farm.rpc("CreateDevice", device=definition(port.url))
    farm.cli("snapshot", "save", "s")
    port.accept()
    connected(farm.restart(signal.SIGTERM))
    port.accept()
    del farm.flags[:2]
    farm.restart(signal.SIGTERM)
    assert "is not allowed" in farm.wait(name="unreachable")["text"]
    farm.rpc("DeleteDevices", target="p")
    assert "is not allowed" in farm.cli("snapshot", "restore", "s", code=1).stderr
    assert not readable(port.socket, 0)


def test_trust_follows_a_watched_file(serve, make):
    first, second = make(Port), make(Port)
    farm = connected(serve(proxy(first.url), "--watch"))
    farm.write_fleet(proxy(second.url))
    second.accept()
    assert "is not allowed" in farm.refusal("CreateDevice",
                                            device=definition(first.url, name="q"))[1]


def test_a_symlink_or_dots_do_not_get_round_a_pattern(serve, make, tmp_path):
    terminal, lab = make(Terminal), tmp_path / "lab"
    lab.mkdir()
    (lab / "link").symlink_to(terminal.url)
    farm = serve(None, "--allow-upstream", f"{lab}/*", "--allow-upstream", f"{lab}/*/*")
    assert "'..'" in farm.refusal("CreateDevice", device=definition(f"{lab}/../x"))[1]
    farm.rpc("CreateDevice", device=definition(f"{lab}/link"))
    assert f"it leads to {terminal.url}" in farm.wait(name="unreachable")["text"]
    assert not terminal.is_exclusive()
    named = serve(None, "--allow-upstream", f"{lab}/link")
    named.rpc("CreateDevice", device=definition(f"{lab}/link"))
    connected(named)
