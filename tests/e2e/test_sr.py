"""An SR receiver, through real endpoints."""
import random

import pytest

from fleets import fleet, sr

ACK, NAK = b"@\x06\r", b"@\x15\r"


@pytest.mark.parametrize("kind", ["tcp", "pty", "udp"])
def test_conversation_is_the_same_on_every_kind_of_endpoint(serve, kind):
    farm = serve(fleet(sr("amp", kind)))
    amp = farm.connect("amp")
    for request, answer in [(b"@VOL:0-20\r", b"@VOL:-20\r"), (b"@VOL:1\r", b"@VOL:-19\r"),
                            (b"@CUR:1\r", ACK), (b"@VOL:9\r", NAK), (b"@MPW:2\r", b"@MPW:2\r"),
                            (b"@PWR:1\r", b"@PWR:1\r"), (b"@VOL:1\r", NAK)]:
        assert amp.ask(request) == answer
    assert (farm.get("amp", "volume"), farm.get("amp", "zone_a_power")) == (-19, True)
    assert farm.findings() == ["sr.bad_value"]


def test_profiles_differ_on_the_wire(serve):
    answers = {"sr7002": (b"@VOL:-15\r", NAK), "sr8002": (b"@VOL:-15\r", b"@MPW=1\r"),
               "sr5004": (b"@VOL:-15\r", b"@MPW=1\r"), "sr8500": (b"@VOL:-15\r", NAK),
               "sr9600": (b"@VOL:-155\r", b"@MPW=1\r")}
    farm = serve(fleet(*(sr(name, properties={"profile": name}) for name in answers)))
    for name, expected in answers.items():
        amp = farm.connect(name)
        assert (amp.ask(b"@VOL:0-155\r"), amp.ask(b"@MPW=?\r")) == expected


def test_each_receiver_has_its_own_radio(serve):
    dialogues = {
        "sr7002": [(b"@SRC:J\r", b"@SRC:2J\r"), (b"@TFQ:000007\r", b"@TFQ:00007\r")],
        "sr8002": [(b"@TMD:3\r", b"@TMD:3\r"), (b"@CHN*?\r", b"@CHN*WXYZ-HD   \r")],
        "sr9600": [(b"@MSC=L\r", b"@MSC=0L\r"), (b"@MTF#1\r", b"@MTF#00530\r")]}
    farm = serve(fleet(*(sr(name, properties={"profile": name}) for name in dialogues)))
    farm.set("sr8002", hd_station_name="WXYZ-HD")
    for name, dialogue in dialogues.items():
        amp = farm.connect(name)
        assert [(request, amp.ask(request)) for request, _ in dialogue] == dialogue
    assert (farm.get("sr7002", "xm_channel"), farm.get("sr9600", "am_2_frequency")) == (7, 530)
    assert farm.findings() == []


def test_only_enabled_layers_are_pushed(serve):
    farm = serve(fleet(sr()))
    amp = farm.connect("amp")
    assert amp.ask(b"@AST:2\r") == b"@AST:2\r"
    farm.set("amp", volume=-20)
    farm.set("amp", surround_mode="stereo")
    assert amp.read_until() == b"@SUR:1\r"


def test_sleep_timer_switches_off_on_time(serve):
    farm = serve(fleet(sr()), "--clock", "manual")
    amp = farm.connect("amp")
    assert (amp.ask(b"@AST:1\r"), amp.ask(b"@SLP:0030\r")) == (b"@AST:1\r", b"@SLP:030\r")
    farm.advance(30 * 60 - 1)
    assert amp.ask(b"@PWR:?\r") == b"@PWR:2\r"
    farm.advance(1)
    assert amp.read_until() == b"@PWR:1\r"


def test_line_without_its_start_character_gets_nak(serve):
    farm = serve(fleet(sr()))
    amp = farm.connect("amp")
    assert (amp.ask(b"PWR:1\r\n"), amp.ask(b"@PWR:?\r\n")) == (NAK, b"@PWR:2\r")
    assert farm.findings() == ["sr.stray_bytes"]


def test_good_frame_works_after_garbage(serve):
    amp = serve(fleet(sr())).connect("amp")
    amp.send(random.Random(1).randbytes(20_000) + b"@VOL:?\r")
    assert amp.read_until(b"@VOL:-40\r").replace(NAK, b"") == b"@VOL:-40\r"


def test_gateway_that_does_not_wait_for_the_answer_gets_a_finding(serve):
    farm = serve(fleet(sr(timing="real")))
    amp = farm.connect("amp")
    assert amp.ask(b"@PWR:?\r") == amp.ask(b"@PWR:?\r") == b"@PWR:2\r"
    assert farm.findings() == []
    amp.send(b"@PWR:?\r@VOL:?\r")
    assert amp.read(16) == b"@PWR:2\r@VOL:-40\r"
    assert len(farm.findings()) == 1


def test_presets_survive_a_kill(serve):
    farm = serve(fleet(sr()), durable=True)
    amp = farm.connect("amp")
    assert [amp.ask(request) for request in (b"@TPR:005\r", b"@TFQ:009810\r", b"@MEM:0\r")] == [
        b"@TPR:05\r", b"@TFQ:09810\r", ACK]
    amp = farm.restart().connect("amp")
    assert [amp.ask(request) for request in (b"@TFQ:010000\r", b"@TPR:005\r", b"@TFQ:?\r")] == [
        b"@TFQ:10000\r", b"@TPR:05\r", b"@TFQ:09810\r"]
