"""TCP and UDP endpoints, pacing, and what happens when the host runs short."""
import contextlib
import json
import socket

import pytest

from clients import PATIENCE, Datagrams, Stream, address_of, free_port, until
from fleets import await_client, endpoint, fleet, names, sr
from hosts import open_files, refused_start, with_descriptors, with_ptys

BYTE_TIME = 10 / 9600


def test_newcomer_replaces_the_old_connection_and_none_of_its_half_frame(serve):
    farm = serve(fleet(sr()))
    old = farm.connect("amp")
    assert old.ask(b"@PWR:?\r@VOL:0-1") == b"@PWR:2\r"
    new = farm.connect("amp")
    assert (new.ask(b"0\r"), new.ask(b"@VOL:?\r")) == (b"@\x15\r", b"@VOL:-40\r")
    assert old.read_some() == b""


def test_commands_of_clients_that_leave_at_once_all_arrive(serve):
    farm = serve(fleet(sr()))
    url = farm.url("amp")
    for _ in range(30):
        with Stream(url) as amp:
            amp.send(b"@VOL:1\r")
    assert farm.connect("amp").ask(b"@VOL:?\r") == b"@VOL:-10\r"


def test_answer_for_a_replaced_client_does_not_reach_the_next(serve):
    farm = serve(fleet(sr(timing="real")), "--clock", "manual")
    farm.connect("amp").send(b"@PWR:?\r")
    farm.wait(name="PWR")
    new = farm.connect("amp")
    new.send(b"@VOL:?\r")
    farm.wait(name="VOL")
    farm.advance(1)
    assert new.read_until() == b"@VOL:-40\r"


@pytest.mark.parametrize("timing", ["instant", "real"])
def test_half_close_still_gets_every_answer_and_then_the_end(serve, timing):
    amp = serve(fleet(sr(timing=timing))).connect("amp")
    amp.send(b"@PWR:?\r@VOL:0-20\r")
    amp.socket.shutdown(socket.SHUT_WR)
    assert amp.read(16) == b"@PWR:2\r@VOL:-20\r"
    assert amp.read_some() == b""


def test_ipv6_serves_tcp_and_udp(serve):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this host has no IPv6 loopback")
    farm = serve(fleet(sr("amp", "tcp://[::1]:0", "udp://[::1]:0")))
    for kind in "tcp://[::1]:", "udp://[::1]:":
        assert farm.connect("amp", kind).ask(b"@PWR:?\r") == b"@PWR:2\r"


def test_udp_answers_each_sender_and_pushes_to_the_last(serve):
    farm = serve(fleet(sr("amp", "udp")))
    first, second = farm.connect("amp"), farm.connect("amp")
    first.send(b"")
    first.send(b"@PW")
    assert first.ask(b"R:?\r") == b"@PWR:2\r"
    assert second.ask(b"@AST:1\r") == b"@AST:1\r"
    farm.set("amp", mute=True)
    assert second.receive() == b"@AMT:2\r"
    assert first.pending() == []


def test_answers_go_to_the_asker_and_pushes_to_every_endpoint(serve):
    farm = serve(fleet(sr("amp", "tcp", "pty")))
    tcp, pty = farm.connect("amp", "tcp"), farm.connect("amp", "pty")
    assert tcp.ask(b"@AST:1\r") == b"@AST:1\r"
    pty.send(b"@VOL:?\r")
    pty.read_until(b"@VOL:-40\r")
    farm.set("amp", mute=True)
    assert (tcp.read_until(), pty.read_until()) == (b"@AMT:2\r", b"@AMT:2\r")


@pytest.mark.parametrize("kind", ["tcp", "pty", "rfc2217"])
def test_client_that_never_reads_loses_output_and_holds_up_nobody(serve, kind):
    farm = serve(fleet(sr("deaf", kind), sr()), "--journal-size", 1)
    deaf = farm.connect("deaf")
    await_client(farm, f"deaf/{kind}")
    before = farm.mebibytes()
    for _ in range(60):
        farm.rpc("SendBytes", target="deaf", text="x" * 4000)
    deaf.send(b"@VOL:?\r" * 60_000 + b"@AMT:2\r")
    assert farm.connect("amp").ask(b"@PWR:?\r") == b"@PWR:2\r"
    until(lambda: farm.get("deaf", "mute"))
    assert int(endpoint(farm, f"deaf/{kind}")["dropped_bytes"]) > 100_000
    assert farm.mebibytes() - before < 32


def test_flood_is_held_back_and_does_not_delay_the_next_client(serve):
    farm = serve(fleet(sr(timing="real")), "--clock", "manual")
    flood = farm.connect("amp")
    flood.socket.setblocking(False)
    with pytest.raises(BlockingIOError):
        for _ in range(1000):
            flood.send(b"@PWR:?\r" * 10_000)
    farm.wait(name="PWR")
    amp = farm.connect("amp")
    amp.send(b"@VOL:?\r")
    farm.wait(name="VOL")
    farm.advance(0.1)
    assert amp.read_until() == b"@VOL:-40\r"


def test_real_timing_takes_the_baud_rate_both_ways_and_the_answer_delay(serve):
    farm = serve(fleet(sr(timing="real")), "--clock", "manual")
    amp = farm.connect("amp")
    amp.send(b"@VOL:0-20\r")
    farm.wait(name="VOL")
    farm.advance(9.9 * BYTE_TIME)
    assert farm.get("amp", "volume") == -40
    farm.advance(0.2 * BYTE_TIME)
    assert farm.get("amp", "volume") == -20
    farm.advance(0.010)
    assert amp.pending() == b""
    farm.advance(8.8 * BYTE_TIME)
    early = amp.read_some()
    assert b"@VOL:-20".startswith(early)
    farm.advance(0.2 * BYTE_TIME)
    assert early + amp.read_until() == b"@VOL:-20\r"


def test_instant_timing_needs_no_advance(serve):
    assert serve(fleet(sr()), "--clock", "manual").connect("amp").ask(b"@PWR:?\r") == b"@PWR:2\r"


@pytest.mark.parametrize("scheme", ["tcp", "udp"])
def test_busy_port_names_the_device_and_leaves_nothing(serve, tmp_path, scheme):
    farm = serve(fleet(sr("holder", scheme)))
    busy, spare = farm.url("holder"), free_port()
    wanted = fleet(sr("a", "pty", f"tcp://127.0.0.1:{spare}"), sr("b", busy))
    complaint = f"b: cannot listen on {busy}: the port is already in use"

    code, message = farm.refusal("ApplyFleet", fleet=wanted, keep_others=True)
    assert code == "FAILED_PRECONDITION" and complaint in message
    assert names(farm) == ["holder"]
    assert list(farm.directory.glob("pty/*")) == []
    socket.create_server(("127.0.0.1", spare)).close()

    (tmp_path / "fleet.yaml").write_text(json.dumps(wanted))
    message = refused_start("fleet.yaml", "--ready-file", "ready.json", cwd=tmp_path)
    assert f"fleet.yaml:1: {complaint}" in message
    assert not (tmp_path / "ready.json").exists()
    assert list(tmp_path.glob(".wirefarm/pty/*")) == []


@pytest.mark.parametrize("kind", ["tcp", "udp", "pty"])
def test_descriptor_limit_is_named_and_leaves_nothing(serve, kind):
    farm = serve(launcher=with_descriptors(100))
    assert names(farm) == []
    before = len(open_files(farm))
    code, message = farm.refusal("CreateDevice", device=sr("amp", kind, count=100))
    assert code == "RESOURCE_EXHAUSTED"
    assert "amp-" in message and "limit of 100 open descriptors" in message
    assert names(farm) == [] and list(farm.directory.glob("pty/*")) == []
    assert len(open_files(farm)) <= before + 1  # The one for inotify stays.
    farm.rpc("CreateDevice", device=sr("amp", kind, count=20))
    assert farm.connect("amp-20").ask(b"@PWR:?\r") == b"@PWR:2\r"


def test_clients_past_the_descriptor_limit_are_turned_away_until_others_leave(serve):
    farm = serve(fleet(sr(count=40)), launcher=with_descriptors(100))
    with contextlib.ExitStack() as clients:
        for entry in farm.ready["endpoints"]:
            last = clients.enter_context(Stream(entry["url"]))
        assert last.read_some() == b""
        until(lambda: "turned a client away" in farm.log())
        assert len(names(farm)) == 40
    until(lambda: not any(e["connected"] for e in farm.rpc("ListEndpoints")["endpoints"]))
    assert farm.connect("amp-40").ask(b"@PWR:?\r") == b"@PWR:2\r"


def test_api_comes_back_after_its_clients_used_up_the_descriptors(serve):
    farm = serve(fleet(sr()), launcher=with_descriptors(64))
    with contextlib.ExitStack() as clients:
        for _ in range(80):
            clients.enter_context(
                socket.create_connection(address_of("//" + farm.address), PATIENCE))
        until(lambda: len(open_files(farm)) == 64)
    assert farm.cli("get", "amp", "volume").stdout == "-40\n"


def test_pty_limit_is_named_and_leaves_nothing(serve):
    farm = serve(launcher=with_ptys(4))
    code, message = farm.refusal("CreateDevice", device=sr("amp", "pty", count=9))
    assert code == "RESOURCE_EXHAUSTED" and "amp-5" in message and "kernel.pty.max" in message
    assert names(farm) == [] and list(farm.directory.glob("pty/*")) == []
    assert farm.rpc("CreateDevice", device=sr("amp", "pty", count=4))["total"] == 4


def test_udp_sender_that_has_gone_does_not_break_the_endpoint(serve):
    farm = serve(fleet(sr("amp", "udp")))
    with Datagrams(farm.url("amp")) as gone:
        assert gone.ask(b"@AST:1\r") == b"@AST:1\r"
    farm.set("amp", mute=True)
    assert farm.connect("amp").ask(b"@VOL:?\r") == b"@VOL:-40\r"
