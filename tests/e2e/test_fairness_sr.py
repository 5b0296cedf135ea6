"""Whatever faults do to an SR's line, a sound gateway gets no finding, and an unsound one does."""
import itertools

import pytest

import fault_mixes
from fleets import sr
from scripting import POWER, VOLUME, amp, deliver, paused

OWN_KINDS = ["spurious_nak", "ack_for_status", "push_before_answer", "late_answer", "crlf",
             "swap_sur_thx", "deaf_after_wake"]
REQUESTS = [POWER, b"@VOL:0-20\r", b"@SUR:?\r", b"@PWR:1\r", b"@PWR:2\r", b"@AMT:0\r", VOLUME]


def trusting(port, requests=REQUESTS):
    """Takes any line for its answer, and gives up after 550 ms."""
    for request in itertools.cycle(requests):
        port.send(request)
        yield from port.wait(lambda: port.take_through(b"\r"), 0.55)


def flushing(port):
    """Throws away what came late, and pauses between requests."""
    for request in itertools.cycle(REQUESTS):
        port.received = b""
        port.send(request)
        yield from port.wait(lambda: port.take_through(b"\r"), 0.55)
        yield from port.wait(lambda: None, 0.05)


def hasty(port):
    """Asks every 10 ms, and an answer takes 25."""
    for request in itertools.cycle(REQUESTS):
        port.send(request)
        yield


def misspelling(port):
    return trusting(port, [POWER, b"@VOLL:?\r", b"@XYZ:1\r"])


def run(serve, gateway, count, timing):
    farm = paused(serve, sr(count=count, timing=timing))
    names = [f"amp-{number}" for number in range(1, count + 1)]
    urls = [farm.url(name) for name in names]
    mixes = fault_mixes.add_mixes(farm, [[name] for name in names], OWN_KINDS)
    fault_mixes.run(farm, urls, gateway, 4)
    return farm, mixes


@pytest.mark.parametrize("gateway, timing", [
    (trusting, "real"), (trusting, "instant"), (flushing, "real")])
def test_a_sound_gateway_gets_no_finding(serve, gateway, timing):
    farm, mixes = run(serve, gateway, 300, timing)
    assert [(mixes[name], found) for name, found in fault_mixes.blamed(farm).items()] == []
    assert fault_mixes.share_that_struck(farm) > 0.8


@pytest.mark.parametrize("gateway, code", [
    (hasty, "sr.sent_before_answer"), (misspelling, "sr.unknown_command")])
def test_an_unsound_gateway_is_still_caught(serve, gateway, code):
    farm, mixes = run(serve, gateway, 100, "real")
    caught = [name for name, found in fault_mixes.blamed(farm).items() if code in dict(found)]
    assert len(caught) > 0.9 * len(mixes)  # Some mixes let no frame through unharmed.


def test_the_finding_names_the_frame_that_was_not_answered(serve):
    farm = paused(serve, amp(timing="real"))
    client = farm.connect("amp")
    deliver(farm, client, VOLUME)
    farm.advance(0.012)
    deliver(farm, client, POWER)
    farm.advance(1)
    assert fault_mixes.blamed(farm) == {"amp": [(
        "sr.sent_before_answer",
        r"'@PWR:?\r' came 12 ms after '@VOL:?\r', which was not yet answered")]}


def test_an_answer_with_an_extra_lf_earns_no_slack(serve):
    farm = paused(serve, amp())
    client = farm.connect("amp")
    farm.fault("amp", "crlf", count=1)
    client.ask(POWER, b"\n")
    client.ask(POWER + VOLUME)
    assert farm.findings() == ["sr.sent_before_answer"]


def test_answers_that_queue_behind_spare_ones_excuse_talking_over_the_next(serve):
    farm = paused(serve, {"name": "amp", "model": "sr", "bus": "line"},
                  buses=[{"name": "line", "kind": "rs485", "endpoints": ["tcp"]}])
    trigger = {"direction": "from_device", "after": 1, "count": 1}
    farm.fault("line", "duplicate", parameters={"copies": 2}, **trigger)
    farm.fault("line", "reorder", **trigger)
    fault_mixes.run(farm, [farm.url("line")], lambda port: trusting(port, [VOLUME]), 4)
    assert farm.findings() == []
