"""The journal, and the ways to read it."""
import json
import os
import subprocess

from clients import PATIENCE, readable, until
from harness import BINARY, decode, encode, environment
from scripting import (POWER, POWER_IS, VOLUME, VOLUME_IS, amp, deliver, eeprom_write, frames,
                       module, packet, paused, seconds)

ESCAPES = "\x1b]0;owned\x07\x9b2J"


def flood(client, rounds):
    for _ in range(rounds):
        client.send(POWER * 500)
        assert client.read(len(POWER_IS) * 500) == POWER_IS * 500


def on_a_terminal(farm, *arguments, **variables):
    """What the CLI writes when its output is a terminal."""
    master, slave = os.openpty()
    env = environment(WIREFARM_SERVER=farm.address)
    env.pop("NO_COLOR", None)
    process = subprocess.Popen([BINARY, *arguments], stdout=slave, stderr=slave,
                               env=env | variables)
    os.close(slave)
    output = b""
    with open(master, "rb", buffering=0) as terminal:
        try:
            while readable(master, PATIENCE):
                output += terminal.read(65536)
        except OSError:
            pass  # EIO: the command has ended.
    process.wait(PATIENCE)
    return output.decode()


def tshark(path, *fields):
    command = ["tshark", "-n", "-r", path, "-T", "fields", *(f"-e{field}" for field in fields)]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return [line.split("\t") for line in output.splitlines()]


def test_every_kind_of_entry_is_recorded_in_order(serve):
    farm = paused(serve, amp())
    client = farm.connect("amp", "tcp")
    assert client.ask(b"@VOL:0-20\r") == b"@VOL:-20\r"
    farm.advance(1.5)
    farm.fault("amp", "drop", direction="from_device")
    deliver(farm, client, b"@XYZ:1\r")
    client.close()
    farm.wait(name="disconnected")
    farm.cli("factory-reset", "amp")

    entries = farm.journal()
    assert [(entry["kind"], entry["name"]) for entry in entries] == [
        ("connection", "connected"), ("frame", "VOL"), ("property", "volume"), ("frame", "VOL"),
        ("frame", "XYZ"), ("finding", "sr.unknown_command"), ("frame", "NAK"), ("fault", "drop"),
        ("connection", "disconnected"), ("power", "off"), ("event", "factory_reset"),
        ("power", "on")]
    assert [int(entry["sequence"]) for entry in entries] == list(range(1, 13))
    assert [entry["time"] for entry in entries] == ["0s"] * 4 + ["1.500s"] * 8
    reply = entries[3]
    assert [reply[key] for key in ("device", "port", "endpoint", "direction")] == [
        "amp", "serial", "amp/tcp", "from_device"]
    assert (decode(reply["data"]), reply["fields"]["value"]) == (b"@VOL:-20\r", "-20")
    assert entries[2]["text"] == "-20"


def test_filters_pick_entries(serve):
    farm = paused(serve, amp(labels={"room": "lab"}), module())
    client, write = farm.connect("amp"), eeprom_write(0x200, b"A")
    assert client.ask(VOLUME) + client.ask(POWER) == VOLUME_IS + POWER_IS
    farm.connect("module", "udp").ask(write)
    for options, names in [
        (["room=lab", "--kind", "frame"], ["VOL", "VOL", "PWR", "PWR"]),
        (["--direction", "to_device"], ["VOL", "PWR", "eeprom_write"]),
        (["--name", "conn*"], ["connected"]),
        (["--command", "pwr", "--field", "value=2"], ["PWR"]),
        (["--field", "address=512"], ["eeprom_write"]),
        (["--bytes", "FF CD 00 D0"], ["eeprom_write"]),
        (["--text=-40"], ["VOL"]),
        (["--port", "mcu"], ["master_changed"]),
        (["amp", "--after", "3"], ["PWR", "PWR"]),
        (["amp", "--direction", "from_device", "-n", "1"], ["PWR"]),
    ]:
        lines = farm.cli("journal", "--json", *options).stdout.splitlines()
        assert [json.loads(line)["name"] for line in lines] == names, options
    assert "frame" in farm.cli("journal", "--kind", "frme", code=1).stderr


def test_the_journal_has_the_wires_bytes_and_the_log_does_not(serve):
    farm = paused(serve, amp(), module(), durable=True)
    farm.fault("module", "corrupt", direction="from_device")
    secrets = [b"@PWD:hunter2\r", eeprom_write(0, b"hunter2")]
    deliver(farm, farm.connect("amp"), secrets[0])
    deliver(farm, farm.connect("module", "udp"), secrets[1])
    assert frames(farm, direction="to_device") == secrets
    farm.restart()
    assert "hunter2" not in farm.log() and "68 75 6E" not in farm.log()


def test_a_full_journal_drops_the_oldest_and_says_how_many(serve):
    farm = paused(serve, amp(), flags=["--journal-size", 1])
    flood(farm.connect("amp", "tcp"), 12)
    page = farm.rpc("QueryJournal", limit=1)
    missed, end = int(page["missed"]), farm.cursor()
    assert int(page["entries"][0]["sequence"]) == missed + 1
    assert 5000 < end - missed < 2 ** 20 // 64 and missed > 0
    assert int(farm.rpc("QueryJournal", after=100, limit=1)["missed"]) == missed - 100
    assert int(farm.rpc("QueryJournal", after=missed, limit=1)["missed"]) == 0

    listing = farm.cli("journal")
    assert len(listing.stdout.splitlines()) == end - missed
    warning = f"wirefarm: {missed} entries left the journal before they were read\n"
    assert listing.stderr == farm.cli("wait", "--after", 0).stderr == warning


def test_a_stalled_watcher_holds_up_nobody_and_is_told_what_it_missed(serve):
    farm = paused(serve, amp(), flags=["--journal-size", 1])
    client = farm.connect("amp", "tcp")
    watch = farm.stub.WatchJournal(farm.request("WatchJournal", after=0), timeout=120)
    responses = [next(watch)]
    flood(client, 60)
    end = farm.cursor()
    while responses[-1].cursor < end:
        responses.append(next(watch))
    watch.cancel()

    last = 0
    for response in responses:
        expected = range(last + response.missed + 1, response.cursor + 1)
        assert [entry.sequence for entry in response.entries] == list(expected)
        last = response.cursor
    assert sum(response.missed for response in responses) > 0
    farm.process.terminate()
    assert farm.process.wait(5) == 0, "a write that had to wait must not hold up the exit"


def test_wait_finds_entries_from_a_cursor_whether_past_or_to_come(serve):
    farm = paused(serve, amp())
    client = farm.connect("amp")
    assert client.ask(b"@VOL:1\r") == b"@VOL:-39\r"
    wanted = {"direction": "from_device", "match": {"command": "VOL"}}
    first = farm.wait(0, **wanted)
    waiting = farm.stub.WaitForEntry.future(
        farm.request("WaitForEntry", filter=wanted, after=first["sequence"], timeout="60s"))
    assert client.ask(POWER) + client.ask(b"@VOL:1\r") == POWER_IS + b"@VOL:-38\r"
    assert (decode(first["data"]), waiting.result().entry.data) == (b"@VOL:-39\r", b"@VOL:-38\r")
    assert "@VOL:-38" in farm.cli("wait", "amp", "--text=-38", "--after", 0).stdout


def test_wait_fails_at_its_deadline_even_under_the_manual_clock(serve):
    farm = paused(serve, amp())
    assert farm.connect("amp").ask(VOLUME) == VOLUME_IS
    result = farm.cli("wait", "--command", "VOL", "--timeout", "20ms", code=1)
    assert "nothing matched within 20ms" in result.stderr
    assert farm.refusal("WaitForEntry", timeout="0s")[0] == "DEADLINE_EXCEEDED"
    assert farm.refusal("WaitForEntry", after=99)[1] == "after: the journal has only reached 3"


def test_watch_prints_entries_as_they_happen(serve):
    farm = paused(serve, amp())
    client = farm.connect("amp")
    command = [BINARY, "watch", "--server", farm.address, "--after", "0", "--count", "2",
               "--direction", "from_device"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment()) as watch:
        for request, text in [(VOLUME, '"@VOL:-40\\r"'), (POWER, '"@PWR:2\\r"')]:
            client.ask(request)
            until(lambda: readable(watch.stdout, 1))
            words = watch.stdout.readline().split()
            assert (words[2:5], words[-1]) == (["amp.serial", "<-", "out"], text)
        assert watch.wait(PATIENCE) == 0


def test_colour_is_only_for_a_terminal(serve):
    farm = paused(serve, amp())
    assert farm.connect("amp").ask(VOLUME) == VOLUME_IS
    watch = ["watch", "--after", "0", "--count", "3"]
    coloured = on_a_terminal(farm, *watch)
    assert "\x1b[36m" in coloured and "\x1b[32m" in coloured
    plain = farm.cli(*watch).stdout
    assert "VOL" in plain and "\x1b" not in plain
    assert on_a_terminal(farm, *watch, NO_COLOR="1").splitlines() == plain.splitlines()


def test_a_gateways_escapes_never_reach_a_terminal(serve):
    farm = paused(serve, amp(), module())
    assert farm.connect("amp").ask(b"@VOL:" + ESCAPES.encode() + b"\r") == b"@\x15\r"
    name = ESCAPES.encode("utf-16le")
    farm.connect("module", "udp").ask(packet(b"\xFF\xED", bytes([len(name), 1]), name))
    farm.fault("amp", "drop", match={"text": ESCAPES})
    for command in (["journal"], ["findings"], ["fault", "ls"]):
        for form in ([], ["--json"]):
            output = on_a_terminal(farm, *command, *form, NO_COLOR="1")
            assert "owned" in output and not set(output) & set("\x1b\x07\x9b"), output


def test_the_last_entries_are_all_printed_even_if_they_fill_several_pages(serve):
    farm = paused(serve, amp())
    for _ in range(200):
        farm.rpc("SendBytes", target="amp", data=encode(b"\x01" * 8000))
    lines = farm.cli("journal", "--json", "--last", 200).stdout.splitlines()
    assert [int(json.loads(line)["sequence"]) for line in lines] == list(
        range(farm.cursor() - 199, farm.cursor() + 1))


def test_a_query_finds_matches_that_are_far_apart_in_a_long_journal(serve):
    farm = paused(serve, amp())
    client = farm.connect("amp")
    for volume in b"-10", b"-20", b"-30":
        assert client.ask(b"@VOL:0" + volume + b"\r") == b"@VOL:" + volume + b"\r"
        flood(client, 10)

    def volumes(**request):
        page = farm.rpc("QueryJournal", filter={"name": "VOL", "direction": "from_device"},
                        **request)
        return [decode(entry["data"])[5:8] for entry in page["entries"]], page["more"]

    assert volumes() == ([b"-10", b"-20", b"-30"], False)
    assert volumes(limit=2) == ([b"-10", b"-20"], True)
    assert volumes(limit=2, newest=True) == ([b"-20", b"-30"], True)
    assert volumes(limit=4, newest=True) == ([b"-10", b"-20", b"-30"], False)


def test_tshark_opens_a_capture_with_times_directions_and_comments(serve, tmp_path):
    farm = paused(serve, amp(), module(), amp(name="other"))
    assert farm.connect("amp").ask(VOLUME) == VOLUME_IS
    farm.advance(2.5)
    farm.connect("module", "udp").ask(eeprom_write(0x200, b"A"))
    flood(farm.connect("other", "tcp"), 20)
    path = tmp_path / "all.pcapng"
    assert farm.cli("capture", "-o", path).stdout == f"20005 frames written to {path}\n"

    rows = tshark(path, "frame.interface_name", "frame.time_relative",
                  "frame.packet_flags_direction", "data.data", "frame.comment")
    assert len(rows) == 20005
    assert [(port, seconds(time), int(way, 16), bytes.fromhex(data))
            for port, time, way, data, _ in rows[:3]] == [
        ("amp.serial", 0, 1, VOLUME), ("amp.serial", 0, 2, VOLUME_IS),
        ("module.lan", 2.5, 1, eeprom_write(0x200, b"A"))]
    assert {port for port, *_ in rows[5:]} == {"other.serial"}  # They span several pages.
    assert rows[1][4].startswith("from_device VOL value=-40 ")
    assert rows[2][4] == "to_device eeprom_write address=0x0200 count=1 data=41"


def test_a_capture_goes_to_a_pipe_but_not_to_a_terminal(serve, tmp_path):
    farm = paused(serve, amp())
    (tmp_path / "empty.pcapng").write_bytes(farm.cli("capture", text=False).stdout)
    assert tshark(tmp_path / "empty.pcapng", "frame.number") == []
    assert "--output" in on_a_terminal(farm, "capture")


def test_pages_of_a_capture_go_on_with_one_section_or_begin_their_own(serve, tmp_path):
    farm = paused(serve, amp(), amp(name="other"))
    pages = [{"cursor": 0, "continuation": ""}]
    for names in ["amp"], ["other", "amp"], [], ["other"]:
        for name in names:
            farm.rpc("SendBytes", target=name, text="@PWR:2\r")
        pages.append(farm.rpc("ExportCapture", after=pages[-1]["cursor"],
                              continuation=pages[-1]["continuation"]))
    path = tmp_path / "a.pcapng"
    path.write_bytes(b"".join(decode(page["data"]) for page in pages[1:]))
    assert path.read_bytes().count(bytes.fromhex("0A0D0D0A")) == 1
    assert tshark(path, "frame.interface_id", "frame.interface_name") == [
        ["0", "amp.serial"], ["1", "other.serial"]] * 2

    path.write_bytes(decode(farm.rpc("ExportCapture", after=pages[2]["cursor"])["data"]))
    assert tshark(path, "frame.interface_id", "frame.interface_name") == [["0", "other.serial"]]
    for continuation in "more", "-1", "1 a b", "9 " + "a" * 300_000:
        assert farm.refusal("ExportCapture", continuation=continuation)[0] == "INVALID_ARGUMENT"


def test_a_capture_names_more_ports_than_a_continuation_holds(serve, tmp_path):
    stem = "a" * 58
    farm = paused(serve, amp(name=stem, count=4000, endpoints=[]))
    for _ in range(2):
        farm.rpc("SendBytes", target="*", text="@PWR:2\r")
    pages = [{"cursor": 0, "continuation": "", "more": True}]
    while pages[-1]["more"]:
        pages.append(farm.rpc("ExportCapture", after=pages[-1]["cursor"],
                              continuation=pages[-1]["continuation"]))
    assert len(pages) > 2 and max(len(page["continuation"]) for page in pages) < 263_000
    farm.cli("capture", "-o", tmp_path / "a.pcapng")
    assert tshark(tmp_path / "a.pcapng", "frame.interface_name") == [
        [f"{stem}-{number}.serial"] for number in range(1, 4001)] * 2


def test_a_capture_of_shards_is_one_section(serve, tmp_path):
    fleet = {"devices": [amp(count=6, endpoints=[])]}
    shards = [serve(fleet, "--shard", f"{k}/2") for k in (1, 2)]
    both = ["--server", ",".join(farm.address for farm in shards)]
    shards[0].cli(*both, "send", "*", "@PWR:2\r")
    shards[0].cli(*both, "capture", "-o", tmp_path / "a.pcapng")
    assert sorted(tshark(tmp_path / "a.pcapng", "frame.interface_name")) == [
        [f"amp-{number}.serial"] for number in range(1, 7)]
