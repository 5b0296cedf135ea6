"""`wirefarm import` on recordings that are written here: the formats, the guesses, the options."""
import binascii
import random
from functools import reduce
from operator import xor

import pytest

from clients import until
from harness import wirefarm
from replays import FROM, TO, expect, fleet_of, imported, json_lines, polled, rules_of
from test_docs import blocks

H = bytes.fromhex
LINES = [(b"VOL?\r", b"VOL 40\r\n"), (b"ID?\r", b"Acme {1} 20\xc2\xb0C\r\nv2\r\n"),
         (b"VOL?\r", b"VOL 41\r\n")]
RTU = [(H("01 03 0000 0001 840A"), H("01 03 02 002A 399B")),
       (H("01 03 0000 0002 C40B"), H("01 03 04 0000 0000 FA33"))]


def mbap(number, body):
    return number.to_bytes(2, "big") + bytes([0, 0, 0, len(H(body))]) + H(body)


def stx(text):
    return b"\x02" + text + b"\x03" + bytes([reduce(xor, text + b"\x03")])


def summed(body):
    return bytes([0xAA, len(body), *body, (len(body) + sum(body)) & 0xFF])


def xmodem(body):
    return body + binascii.crc_hqx(body, 0).to_bytes(2, "big")


def wrapped(wrap):
    return [(wrap(request), wrap(reply)) for request, reply in [
        (b"R1", b"17"), (b"R22", b"2048"), (b"W1=9", b"OK"), (b"NAME", b"pump"), (b"R7", b"ERR 4")]]


KINDS = {
    "lines": (LINES, {"end": "\r"}, {"end": "\r\n"}),
    "semicolon": (wrapped(lambda text: text + b";"), {"end": ";"}, None),
    "modbus-rtu": (RTU, {"silence": "4ms", "checksum": "crc16-modbus"}, None),
    "modbus-tcp": ([(mbap(1, "01 03 0000 0001"), mbap(1, "01 03 02 002A"))],
                   {"length": {"offset": 4, "size": 2}}, None),
    "stx": (wrapped(stx),
            {"start": "{0x02}", "end": "{0x03}", "checksum": "xor8", "checksum_after_end": True},
            None),
    "length": (wrapped(summed), {"start": "{0xAA}", "length": {}, "checksum": "sum8"}, None),
    "crc": (wrapped(xmodem), {"silence": "4ms", "checksum": "crc16-xmodem"}, None),
    "prompt": ([(request, reply + b"> ") for request, reply in LINES],
               {"end": "\r"}, {"silence": "4ms"}),
    "bare-ack": ([(b"VOL?\r", b"40\r"), (b"UP\r", b"\x06"), (b"VOL?\r", b"41\r")],
                 {"end": "\r"}, {"silence": "4ms"}),
    "mixed-ends": ([(b"A\r", b"1\r"), (b"B\r", b"2\r\n"), (b"A\r", b"3\r"), (b"B\r", b"4\r\n")],
                   {"end": "\r"}, {"silence": "4ms"}),
    # The second byte of some replies could be a length, but those of others would run on.
    "false-length": ([(b"%d\r" % n, H(reply)) for n, reply in enumerate(
        ["80 01 90", "80 02 90 90", "80 01 91", "80 03 90", "80 00"])],
        {"end": "\r"}, {"silence": "4ms"}),
    # The last bytes are sums, and the first could be a length, but one exchange proves neither.
    "too-little": ([(H("02 81 83"), H("03 90 01 94"))], {"silence": "4ms"}, None),
    # Each ends in what could be ETX, which is also inside one of them.
    "false-end": ([(H(f"80 {n:02X} 90 03"), H(f"F{n} 00")) for n in range(1, 5)],
                  {"silence": "4ms"}, None),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_framing_is_found_however_reads_fell_and_the_model_answers_alike(serve, kind):
    exchanges, requests, replies = KINDS[kind]
    model, said = imported(polled(exchanges), "--strict")
    assert (model["framing"], model.get("reply_framing")) == (requests, replies)
    assert "guessed: requests " in said and "guessed: replies " in said
    dribbled = [(time, direction, bytes([byte])) for time, direction, data in polled(exchanges)
                for byte in data]
    assert imported(dribbled)[0] == model
    farm = serve(fleet_of(model))
    expect(farm.connect("copy"), exchanges)
    assert farm.findings() == []


def test_text_stays_text_and_answers_come_in_order():
    assert rules_of(imported(polled(LINES))[0]) == [
        {"request": "VOL?", "replies": ["VOL 40", "VOL 41"]},
        {"request": "ID?", "reply": "Acme {{1}} 20°C", "then": [{"reply": "v2"}]}]


def test_joined_requests_each_get_their_own_reply():
    model, _ = imported([(0, TO, b"A?\nSET 1\nB?\n"), (0, FROM, b"1\n2"), (0, FROM, b"\n")])
    assert rules_of(model) == [
        {"request": "A?", "reply": "1"}, {"request": "SET 1"}, {"request": "B?", "reply": "2"}]


def test_a_checksum_parts_and_joins_frames_that_silence_does_not():
    broadcast = H("00 06 0001 0003 99DA")
    (first, one), (second, two) = RTU
    model, _ = imported([(0, TO, broadcast + first), (0, FROM, one[:3]), (0.07, FROM, one[3:]),
                         (1, TO, second), (1, FROM, two)])
    assert [(rule["request"], rule.get("reply")) for rule in model["rules"]] == [
        ("{0x00 06 00 01 00 03}", None), ("{0x01 03 00 00 00 01}", "{0x01 03 02 00 2A}"),
        ("{0x01 03 00 00 00 02}", "{0x01 03 04 00 00 00 00}")]


def test_a_reply_with_a_wrong_checksum_is_replayed_as_it_was(serve):
    exchanges = [*RTU, (RTU[0][0], H("01 03 02 002B 399B"))]
    model, said = imported(polled(exchanges))
    assert "most have the checksum crc16-modbus, but not the one on line 6" in said
    expect(serve(fleet_of(model)).connect("copy"), exchanges)


def test_silence_delays_and_long_runs_are_kept_in_their_turn(serve):
    entries = polled([(b"T?\n", b"20\n")] * 10 + [(b"T?\n", b"21\n"), (b"T?\n", b"")])
    model, _ = imported(entries + [(9, TO, b"T?\n"), (9.5, FROM, b"22\n"), (10.25, FROM, b"OK\n")])
    assert rules_of(model) == [
        {"request": "T?", "count": 10, "reply": "20"},
        {"request": "T?", "count": 1, "reply": "21"},
        {"request": "T?", "count": 1},
        {"request": "T?", "delay": "500ms", "reply": "22",
         "then": [{"delay": "750ms", "reply": "OK"}]}]
    farm = serve(fleet_of(model), "--clock", "manual")
    client = farm.connect("copy")
    expect(client, [(b"T?\n", b"20\n")] * 10 + [(b"T?\n", b"21\n")])
    client.send(b"T?\nT?\n")
    until(lambda: len(farm.journal(direction=TO)) == 13)
    farm.advance(0.499)
    assert len(farm.journal(direction=FROM)) == 11
    farm.advance(0.751)
    assert client.read(6) == b"22\nOK\n"


def test_a_delay_allows_for_the_time_on_the_line():
    # Ten bytes at 1,000 baud take 100 ms.
    entries = [(0, TO, b"ABC?\n"), (0.13, FROM, b"1234\n")]
    assert imported(entries)[0]["rules"][0]["delay"] == "130ms"
    model, _ = imported(entries, "--line", "1000 8N1")
    assert (model["line"], model["rules"][0]["delay"]) == ("1000 8N1", "30ms")


def test_a_recording_that_stops_before_an_answer_leaves_the_device_answering():
    model, said = imported(polled([(b"T?\n", b"20\n"), (b"T?\n", b"")]))
    assert rules_of(model) == [{"request": "T?", "reply": "20"}]
    assert "ends before the request on line 3" in said


def test_a_recording_that_begins_with_a_reply_has_no_greeting_and_no_period():
    model, said = imported(polled([(b"", b"20\n")] + [(b"T?\n", b"21\n")] * 6))
    assert rules_of(model) == [{"request": "T?", "reply": "21"}]
    assert "line 1 answers a request from before the recording" in said


def test_frames_that_the_recording_cuts_off_are_left_out_with_a_warning():
    stream = b"".join(stx(b"T %d" % (20 + n)) for n in range(7))[3:-3]
    model, said = imported([(at / 7, FROM, stream[at:at + 7]) for at in range(0, len(stream), 7)],
                           "--reply-framing", '{start: "{0x02}", end: "{0x03}", checksum: xor8, '
                                              "checksum_after_end: true}")
    assert model["rules"][0]["replies"] == ["T 21", "T 22", "T 23", "T 24", "T 25"]
    assert "-:1: a frame that is cut short or does not fit the framing is left out, and 1" in said
    model, said = imported([(0, TO, b"T?\n"), (0, FROM, b"20\n"), (1, TO, b"T")])
    assert model["framing"] == {"end": "\n"} and "-:3: a frame that is cut short" in said


def test_periodic_output_is_told_from_the_replies_to_a_quick_poll():
    ticks = [(0.01 + tick * 2.07, FROM, b"TICK\n") for tick in range(8)]
    model, _ = imported(sorted(polled([(b"T?\n", b"20\n")] * 60) + ticks, key=lambda e: e[0]))
    assert rules_of(model) == [{"name": "TICK", "period": "2070ms", "send": "TICK"},
                               {"request": "T?", "reply": "20"}]


def verified(serve, tmp_path, entries):
    """The model, which must pass its own recording."""
    model, _ = imported(entries, "--strict")
    (tmp_path / "own.jsonl").write_text(json_lines(entries))
    serve(fleet_of(model)).cli("verify", tmp_path / "own.jsonl", "copy")
    return model


def asked_at(times, *reply):
    return [entry for time in times for entry in [
        (time, TO, b"V?\n"), *((time + delay, FROM, data) for delay, data in reply)]]


UNEVEN = [0.206, 0.473, 0.61, 0.875, 1.082, 1.423, 1.717, 2.055, 2.292, 2.665, 2.899, 3.198]


@pytest.mark.parametrize("polls, period, written", [
    (UNEVEN, 0.3, "300ms"), ([n / 2 for n in range(22)], 1, "1s")], ids=["uneven", "in-step"])
def test_periodic_output_is_no_answer_though_it_comes_soon_after_polls(serve, tmp_path, polls,
                                                                       period, written):
    ticks = [(0.33 + n * period + n % 3 / 500, FROM, b"T=%d\n" % (20 + n)) for n in range(11)]
    model = verified(serve, tmp_path, sorted(asked_at(polls, (0.01, b"V=1\n")) + ticks))
    assert rules_of(model) == [
        {"name": "T", "period": written, "replies": [f"T={n}" for n in range(20, 31)]},
        {"request": "V?", "delay": "10ms", "reply": "V=1"}]


def test_a_late_part_of_each_answer_is_not_periodic(serve, tmp_path):
    model = verified(serve, tmp_path, asked_at(range(9), (0.01, b"WAIT\n"), (0.33, b"DONE\n")))
    assert [rule.get("then") for rule in model["rules"]] == [[{"delay": "320ms", "reply": "DONE"}]]


@pytest.mark.parametrize("answers, later", [
    ([b"1\nLOW\n", b"1\n"], b"1\nLOW\n"), ([b"1\n", b"1\nLOW\n", b"1\n"], b"1\n")])
def test_a_short_last_answer_is_kept_and_repeats_only_if_usual(serve, tmp_path, answers, later):
    exchanges = [(b"ID?\n", b"x\n"), *((b"V?\n", answer) for answer in answers)]
    model = verified(serve, tmp_path, polled(exchanges))
    expect(serve(fleet_of(model)).connect("copy"), [*exchanges, (b"V?\n", later), exchanges[0]])


@pytest.mark.parametrize("size", [100_000, 1_000_000])
def test_a_reply_that_is_longer_than_a_frame_is_whole(serve, size):
    exchanges = [(b"A?\n", b"1\n"), (b"C?\n", b"1.5," * (size // 4) + b"\n"), (b"B?\n", b"2\n")]
    farm = serve(fleet_of(imported(polled(exchanges), "--strict")[0]), "--clock", "manual")
    client = farm.connect("copy")
    request, reply = exchanges[1]
    client.send(request)
    for at in range(0, len(reply), 65535):
        step = reply[at:at + 65535]
        assert client.read(len(step)) == step and not client.pending()
        farm.advance(0.02)
    expect(client, exchanges[::2])


@pytest.mark.parametrize("exchange, flags, limit", [
    ((b"C" * 70_000 + b"\n", b"1\n"), [], 65535),
    ((b"C?\n", b"7" * 5000 + b"\n"), ["--reply-framing", "{silence: 4ms}"], 4096)],
    ids=["request", "reply"])
def test_a_frame_that_is_too_long_leaves_no_tail_and_the_limit_is_named(exchange, flags, limit):
    model, said = imported(polled([(b"A?\n", b"1\n"), exchange, (b"B?\n", b"2\n")]), *flags)
    assert f"longer than the framing's max_size, {limit} bytes" in said
    assert [rule["request"].strip() for rule in model["rules"] if "reply" in rule] == ["A?", "B?"]


@pytest.mark.parametrize("exchanges, names", [
    ([(b"@VOL:?\r", b"1\r"), (b"*IDN?\r", b"x\r"), (b"SET 1\r", b"OK\r"), (b"12\r", b"?\r")],
     ["VOL", "IDN", "SET", "12"]),
    (RTU, ["function_3"] * 2),
    ([(mbap(1, "01 04 0000 0001"), mbap(1, "01 04 02 002A"))], ["function_4"])])
def test_requests_are_named_for_their_commands(serve, exchanges, names):
    farm = serve(fleet_of(imported(polled(exchanges))[0]))
    expect(farm.connect("copy"), exchanges)
    assert [entry["name"] for entry in farm.journal(direction=TO)] == names


def test_a_greeting_is_for_each_client_and_periodic_output_is_no_reply(serve):
    ticks = [(0.5 + second, FROM, b"TICK %d\n" % second) for second in range(6)]
    polls = [(time, direction, data) for time in (0.2, 1.49, 2.1, 3.9, 5.3)
             for direction, data in ((TO, b"T?\n"), (FROM, b"20\n"))]
    hello = [(0, FROM, b"READY\n"), (3.8, FROM, b"READY\n")]
    model, _ = imported(sorted(ticks + polls + hello, key=lambda entry: entry[0]))
    assert rules_of(model) == [
        {"name": "TICK", "period": "1s", "replies": [f"TICK {n}" for n in range(6)]},
        {"event": "connect", "reply": "READY"}, {"request": "T?", "reply": "20"}]
    farm = serve(fleet_of(model), "--clock", "manual")
    with farm.connect("copy") as client:
        assert client.read(6) == b"READY\n"
        farm.advance(2)
        expect(client, [(b"T?\n", b"TICK 0\nTICK 1\n20\n")])
    assert farm.connect("copy").read(6) == b"READY\n"


def test_a_reply_of_a_thousand_lines_is_whole(serve):
    exchange = (b"DUMP\n", b"".join(b"row %d\n" % row for row in range(1000)))
    model, _ = imported(polled([exchange]), "--strict")
    expect(serve(fleet_of(model)).connect("copy"), [exchange])


def numbered(number, code):
    reply = bytes([*number.to_bytes(2, "big"), code])
    return b"\x80" + reply, reply


@pytest.mark.parametrize("exchange, numbers", [
    (numbered, range(1, 9)),
    (numbered, range(0x12FC, 0x1304)),
    (numbered, random.Random(1).sample(range(65536), 8)),
    (lambda number, code: (b"#%d GET %d\n" % (number, code), b"ok %d %d\n" % (number, code * 50)),
     range(6, 14)),
    (lambda number, code: (mbap(number, f"0{code} 03 0000 0001"),
                           mbap(number, f"0{code} 03 02 000{code}")), [1, 1]),
])
def test_a_transaction_number_need_not_repeat_but_the_rest_must(serve, exchange, numbers):
    model, said = imported(polled(exchange(number, 1 + index % 2)
                                  for index, number in enumerate(numbers)))
    assert "echo a transaction number" in said and len(model["rules"]) == 2
    farm = serve(fleet_of(model))
    client = farm.connect("copy")
    expect(client, [exchange(40000, 2), exchange(0, 1)])
    client.send(exchange(5, 3)[0])
    assert until(farm.findings) == ["replay.not_recorded"]


@pytest.mark.parametrize("addresses", [[1, 2, 3] * 4, range(1, 11)])
def test_an_echoed_address_keeps_requests_apart(serve, addresses):
    exchanges = [(bytes([address, 0x83, 0]), bytes([address, 0x83, 0, address * address, 0x99]))
                 for address in addresses]
    model, _ = imported(polled(exchanges))
    assert len(model["rules"]) == len(set(addresses))
    expect(serve(fleet_of(model)).connect("copy"), exchanges[::-1])


@pytest.mark.parametrize("exchanges, place", [
    ([(b"VOLT %d\n" % n, b"OK %d\n" % n) for n in range(1, 9)], "number:1"),
    ([(b"VOLT %d\n" % n, b"OK %d\n" % n) for n in (5, 12, 3, 24, 9, 48)], "number:1"),
    ([(b"%s %d\n" % (name, n), b"OK %d\n" % n)
      for name, first in ((b"VOLT", 1), (b"CURR", 20)) for n in range(first, first + 8)],
     "number:1"),
    ([(bytes([n, 3, 0]), bytes([n, 3, 2, 0, 7])) for n in range(1, 9)], "0:1"),
], ids=["sweep", "settings", "two-sweeps", "scan"])
def test_a_sweep_is_no_transaction_number(exchanges, place):
    model, said = imported(polled(exchanges))
    assert len(model["rules"]) == len(exchanges)
    assert f"if it is a transaction number, say --echo {place}" in said


def test_a_request_that_was_never_recorded_is_a_finding_with_the_nearest(serve):
    farm = serve(fleet_of(imported(polled(LINES))[0]))
    expect(farm.connect("copy"), [(b"VOLT?\rVOL?\r", b"VOL 40\r\n")])
    [finding] = farm.rpc("ListFindings")["findings"]
    assert finding["code"] == "replay.not_recorded"
    assert "'VOLT?'; the nearest is" in finding["detail"] and "'VOL?'" in finding["detail"]


def test_options_override_the_guesses():
    assert imported(polled(RTU), "--checksum", "none")[0]["framing"] == {"silence": "4ms"}
    little = polled(KINDS["too-little"][0])
    assert imported(little, "--checksum", "sum8")[0]["framing"]["checksum"] == "sum8"
    model, said = imported(polled(RTU), "--framing", "{size: 8}", "--reply-framing", "{}")
    assert (model["framing"], model["reply_framing"], said) == ({"size": 8}, {}, "")
    tcp = polled(KINDS["modbus-tcp"][0])
    assert "{id" not in imported(tcp, "--echo", "none")[0]["rules"][0]["request"]
    counted = polled((b"%d T?\n" % n, b"%d %d\n" % (n, n * n)) for n in range(1, 4))
    assert "if it is a transaction number, say --echo number:1" in imported(counted)[1]
    assert rules_of(imported(counted, "--echo", "number:1")[0]) == [
        {"request": "{id:/[0-9]+/} T?", "replies": ["{id} 1", "{id} 4", "{id} 9"]}]
    assert rules_of(imported([(0, FROM, b"T?\n"), (0, TO, b"20\n")], "--swap")[0]) == [
        {"request": "T?", "reply": "20"}]


@pytest.mark.parametrize("flags, reason", [
    (["--checksum", "crc32"], "--checksum: the frames do not all have 'crc32'"),
    (["--checksum", "crc99"], "--checksum: unknown checksum"),
    (["--framing", "{ends: x}"], "did you mean 'end'"),
    (["--framing", "{end: x}"], "-:1: no frame fits the framing"),
    (["--echo", "9:2"], "--echo: no reply repeats"),
    (["--echo", "two"], "'two' is not OFFSET:SIZE"),
    (["--line", "fast"], "'fast' is not a line"),
])
def test_an_option_that_does_not_fit_is_refused(flags, reason):
    assert reason in wirefarm("import", "-", *flags, input=json_lines(polled(LINES)), code=1).stderr


JSON = json_lines([(0, TO, b"T?\n"), (0.25, FROM, b"\xfe 20\n")])
SOCAT = """2024/05/01 23:59:59 socat[7] N starting data transfer loop with FDs [5,5] and [7,7]
> 2024/05/01 23:59:59.000900000  length=3 from=0 to=2
 54 3f 0a                                         T?.
--
< 2024/05/02 00:00:00.000150000  length=5 from=0 to=4
 fe 20 32 30 0a                                   . 20.
--
"""


@pytest.mark.parametrize("text", [
    JSON, JSON.replace("fe", "FE").replace("}", ', "note": {"é": [1]}}'), SOCAT,
    SOCAT.replace(".000", "."), SOCAT.replace(".000", ".").replace("000 ", "000000 "),
    "".join(line.partition("   ")[0] + "\n" for line in SOCAT.splitlines() if line != "--"),
], ids=["json", "other-keys", "socat-1.7.4", "microseconds", "nanoseconds", "without-v"])
def test_a_recording_is_the_same_however_it_was_saved(text):
    for saved in [text.encode(), text.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
                  text.replace("\n", "\r").encode("utf-16"), text.rstrip().encode()]:
        printed = wirefarm("import", "-", input=saved, text=False).stdout
        assert b'request: "T?", delay: 250ms, reply: "{0xFE} 20"}\n' in printed


@pytest.mark.parametrize("text, reason", [
    (JSON[:-9], "-:2: the last line is cut short"),
    (JSON[:12], "-:1: the last line is cut short"),
    ("A title\n" + JSON, "-:1: this is neither a JSON object nor from a log"),
    ("\r\n" + JSON.replace("fe", "f"), '-:3: "hex" must be pairs'),
    (JSON.replace("from_device", "rx"), '-:2: "direction" must be to_device or from_device'),
    (JSON.replace('"time": 0,', ""), '-:1: it has no "time"'),
    (JSON.replace("0.25", "1e8"), "-:2: this is over a year after the start"),
    (SOCAT[:SOCAT.index("2 30")], "-:5: the last read is cut short"),
    (SOCAT[:SOCAT.index("h=5")], "-:5: the last line is cut short"),
    (SOCAT.replace("54 3f", "54"), "-:2: this says length=3, but 2 bytes follow"),
    (SOCAT.replace(" 54 3f 0a", ""), "-:3: 'T?.' is not hexadecimal; socat needs -x"),
    ("\n", "-: it is empty"),
    (SOCAT.splitlines()[0], "-: nothing was recorded"),
])
def test_a_broken_recording_is_refused_with_its_line(text, reason):
    assert reason in wirefarm("import", "-", input=text, code=1).stderr


def test_what_a_model_has_no_room_for_is_left_out_with_a_warning():
    text = json_lines(polled((b"T?\n", b"%04d" % n * 250 + b"\n") for n in range(2400)))
    done = wirefarm("import", "-", input=text)
    assert "room for only the first 1200 answers to each request, of up to 2400" in done.stderr
    wirefarm("check", "-", input=done.stdout)


def test_the_example_in_the_docs():
    done = wirefarm("import", "-", "--name", "amp", input=blocks("docs/import.md", "json")[0])
    assert done.stdout in blocks("docs/import.md", "yaml")
