"""Faults that break connections, as a client sees them."""
import errno
import os

import pytest

from clients import Stream, address_of, path_of
from scripting import (POWER, POWER_IS, SYNC, VOLUME, VOLUME_IS, amp, deliver, module, on_streams,
                       paused)


def has_ended(client):
    """A PTY that hangs up reads as the end of file, or as EIO if the read was under way."""
    try:
        return client.read_some() == b""
    except OSError as error:
        return error.errno == errno.EIO


def is_reachable(url):
    if url.startswith("pty://"):
        return os.path.lexists(path_of(url))
    try:
        Stream(url).close()
    except ConnectionRefusedError:
        return False
    return True


def talking(farm, kind):
    client = farm.connect("amp", kind)
    assert client.ask(POWER) == POWER_IS
    return client


@on_streams
def test_disconnect_ends_the_stream_and_the_next_client_is_served(serve, kind):
    farm = paused(serve, amp())
    client = talking(farm, kind)
    fault = farm.fault("amp", "disconnect")
    assert has_ended(client)
    talking(farm, kind)
    assert farm.hits(fault) == 1


def test_reset_aborts_a_tcp_connection(serve):
    farm = paused(serve, amp())
    client = talking(farm, "tcp")
    farm.fault("amp", "reset")
    with pytest.raises(ConnectionResetError):
        client.read_some()
    talking(farm, "tcp")


@on_streams
@pytest.mark.parametrize("direction, volume", [("to_device", -40), ("from_device", -39)])
def test_a_disconnect_takes_the_frame_that_set_it_off(serve, kind, direction, volume):
    farm = paused(serve, amp())
    farm.fault("amp", "disconnect", direction=direction, match={"command": "VOL"})
    client = talking(farm, kind)
    client.send(b"@VOL:1\r")
    assert has_ended(client)
    assert farm.get("amp", "volume") == volume


def test_frames_ahead_of_a_disconnect_are_answered_even_in_the_same_segment(serve):
    farm = paused(serve, amp())
    farm.fault("amp", "disconnect", after=2)
    client = farm.connect("amp", "tcp")
    client.send(POWER + VOLUME + b"@VOL:1\r" * 2)
    assert client.read(16) == POWER_IS + VOLUME_IS
    assert has_ended(client)
    assert farm.get("amp", "volume") == -40


@on_streams
def test_refuse_turns_new_clients_away_and_keeps_the_present_one(serve, kind):
    farm = paused(serve, amp())
    url, client = farm.url("amp", kind), talking(farm, kind)
    farm.fault("amp", "refuse")
    assert not is_reachable(url)
    assert client.ask(VOLUME) == VOLUME_IS
    farm.clear_faults()
    assert is_reachable(url)


@on_streams
def test_unplug_vanishes_and_returns_at_the_same_address(serve, kind):
    farm = paused(serve, amp())
    url, client = farm.url("amp", kind), talking(farm, kind)
    farm.fault("amp", "unplug", parameters={"time": "5s"})
    assert has_ended(client)
    farm.advance(4.999)
    assert not is_reachable(url)
    farm.advance(0.001)
    with Stream(url) as again:
        assert again.ask(POWER) == POWER_IS


@pytest.mark.parametrize("effect", ["refuse", "unplug"])
def test_a_udp_port_is_closed_for_the_outage(serve, effect):
    farm = paused(serve, module())
    client = farm.connect("module", "udp")
    client.socket.connect(address_of(farm.url("module", "udp")))
    farm.fault("module", effect, parameters={"time": "1s"})
    with pytest.raises(ConnectionRefusedError):
        client.ask(SYNC)
    farm.advance(1)
    assert client.ask(SYNC) == SYNC


@on_streams
def test_flap_goes_down_and_up_until_its_count(serve, kind):
    farm = paused(serve, amp())
    url = farm.url("amp", kind)
    fault = farm.fault("amp", "flap", parameters={"time": "1s", "up": "2s"}, count=3)
    states = []
    for _ in range(11):
        states.append("up" if is_reachable(url) else "down")
        farm.advance(1)
    assert states == ["down", "up", "up"] * 3 + ["up", "up"]
    assert farm.hits(fault) == 3


@on_streams
def test_removing_a_flap_in_its_outage_plugs_back_in_for_good(serve, kind):
    farm = paused(serve, amp())
    farm.fault("amp", "flap")
    farm.clear_faults()
    client = talking(farm, kind)
    farm.advance(10)
    assert client.ask(VOLUME) == VOLUME_IS


def test_overlapping_outages_last_until_the_later_ends(serve):
    farm = paused(serve, amp())
    url = farm.url("amp", "pty")
    farm.fault("amp", "unplug", parameters={"time": "2s"})
    farm.fault("amp", "refuse", parameters={"time": "1s"})
    farm.advance(1)
    assert not is_reachable(url)
    farm.advance(1)
    assert is_reachable(url)


def test_a_delayed_reply_never_reaches_the_next_client(serve):
    farm = paused(serve, amp())
    farm.fault("amp", "delay", direction="from_device", count=1)
    deliver(farm, farm.connect("amp", "tcp"), VOLUME)
    farm.fault("amp", "disconnect")
    client = talking(farm, "tcp")
    farm.advance(1)
    assert client.ask(POWER) == POWER_IS


def test_a_device_can_be_deleted_in_the_middle_of_its_faults(serve):
    farm = paused(serve, amp())
    farm.fault("amp", "delay")
    deliver(farm, farm.connect("amp", "tcp"), VOLUME)
    for effect in ("refuse", "flap", "reboot"):
        farm.fault("amp", effect)
    farm.rpc("DeleteDevices", target="amp")
    farm.advance(10)
    assert [status["targets"] for status in farm.rpc("ListFaults")["faults"]] == [0] * 4
