"""Measures the farm against a bare echo server, and prints a table. Takes about eight minutes.

Arguments pick measures by name. The server's loop is pinned to one core and the client to another.
WIREFARM_BINARY names another binary to measure, and RUNS how many runs make a median.
"""
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("WIREFARM_BINARY", ROOT / "build/wirefarm"))
LOAD = ROOT / "build/tests/load"
RUNS = int(os.environ.get("RUNS", 5))
SERVER_CORE, CLIENT_CORE = sorted(os.sched_getaffinity(0))[-2:]

POWER = (7, [b"@PWR:?\r"])
EEPROM_READ = (20, [bytes.fromhex("06 FF CE 00 00 10 E3")])
# Each write differs from the last, so that each needs a commit.
EEPROM_WRITE = (5, [bytes([0x16, 0xFF, 0xCD, 0, 0, 16, *[fill] * 16, (0xF2 + 16 * fill) & 0xFF])
                    for fill in range(1, 8)])


class Server:
    def __init__(self, process, urls, start_time=None):
        self.process, self.urls, self.start_time = process, urls, start_time
        os.sched_setaffinity(process.pid, {SERVER_CORE})

    def kibibytes(self):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split("VmRSS:")[1].split()[0])

    def cpu_seconds(self):
        return sum(int((task / "schedstat").read_text().split()[0])
                   for task in Path(f"/proc/{self.process.pid}/task").iterdir()) / 1e9

    def start_load(self, exchange, seconds, period=0):
        reply_size, requests = exchange
        load = subprocess.Popen(
            [LOAD, "ask", *map(str, (self.process.pid, seconds, period, reply_size)),
             *(request.hex() for request in requests)],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        os.sched_setaffinity(load.pid, {CLIENT_CORE})
        load.stdin.write("\n".join(self.urls))
        load.stdin.close()
        return load

    def ask(self, exchange, seconds=1.5, period=0):
        with self.start_load(exchange, seconds, period) as load:
            return json.loads(load.stdout.read())


@contextmanager
def running(command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def echo(scheme, count, microseconds=0):
    words = ["slow", count, microseconds] if microseconds else ["echo", scheme, count]
    with running([LOAD, *map(str, words)], stdout=subprocess.PIPE, text=True) as process:
        yield Server(process, [process.stdout.readline().strip() for _ in range(count)])


@contextmanager
def farm(fleet, *flags, state=None):
    with tempfile.TemporaryDirectory() as folder:
        fleet_file, ready = Path(folder, "fleet.json"), Path(folder, "ready.json")
        fleet_file.write_text(json.dumps(fleet))
        command = [BINARY, "serve", fleet_file, "--grpc", "127.0.0.1:0", "--ready-file", ready,
                   *flags, *(["--state", state] if state else ["--ephemeral"])]
        started = time.monotonic()
        with running(command, stdout=subprocess.DEVNULL,
                     env=os.environ | {"WIREFARM_HTTP": "127.0.0.1:0"}) as process:
            while not ready.exists():
                assert process.poll() is None and time.monotonic() < started + 120
                time.sleep(0.001)
            start_time = time.monotonic() - started
            endpoints = json.loads(ready.read_text())["endpoints"]
            yield Server(process, [endpoint["url"] for endpoint in endpoints], start_time)


def devices(count, scheme="tcp", model="sr", timing="instant"):
    return {"devices": [{"name": "d", "model": model, "count": count, "timing": timing,
                         "endpoints": [scheme]}]}


def described(count, **model):
    """Devices of a user's model that answers as an SR does."""
    model |= {"name": "own", "framing": {"start": "@", "end": "\r"},
              "properties": [{"name": "power", "type": "integer", "initial": 2, "stored": True}]}
    return devices(count, model="own") | {"models": [model]}


def rules(count):
    """Half have a field. The last is the one that is asked for, and it has one too."""
    others = [{"request": f"C{index}:" + ("{value:d}" if index % 2 else "?"), "reply": "OK"}
              for index in range(count - 1)]
    return {"rules": [*others, {"request": "PWR:{what}", "reply": "PWR:{power}"}]}


SCRIPT = {"script": """function on_frame(body)
                         if body == "PWR:?" then return ("PWR:%d"):format(properties.power) end
                       end"""}


def on_buses(count):
    """Half on RS-485 lines of 50, half on ARCNET rings of 250."""
    lines = [f"line{index}" for index in range(count // 100)]
    rings = [f"ring{index}" for index in range(count // 500)]
    return {
        "buses": [{"name": name, "kind": "rs485", "endpoints": ["tcp"]} for name in lines]
        + [{"name": name, "kind": "arcnet"} for name in rings],
        "devices": [{"name": name, "model": "webchip", "count": 50, "bus": name} for name in lines]
        + [{"name": name, "model": "arcnet", "count": 250, "bus": name} for name in rings]}


def medians(measure, runs=RUNS):
    """The median of each value that `measure` returns, over the runs."""
    return [statistics.median(column) for column in zip(*(measure() for _ in range(runs)))]


def beside_echo(scheme, count, figure, runs=4 * RUNS):
    """Short runs alternate, so that a change in the machine's speed hits both alike."""
    with farm(devices(count, scheme)) as ours, echo(scheme, count) as bare:
        def both():
            one, other = ours.ask(POWER, 0.4)[figure], bare.ask(POWER, 0.4)[figure]
            return one, other, one / other
        return medians(both, runs)


def throughput():
    for count in (100, 1000):
        ours, bare, ratio = beside_echo("tcp", count, "rate")
        yield f"Requests a second, {count} TCP devices", \
            f"{ours:,.0f}; echo {bare:,.0f}; ratio {ratio:.2f}"


def cpu():
    for count in (100, 1000):
        ours, bare, ratio = beside_echo("tcp", count, "cpu", 2 * RUNS)
        yield f"CPU for a request, {count} TCP devices", \
            f"{ours:.1f} us; echo {bare:.1f}; ratio {ratio:.2f}"


def round_trip():
    for scheme in ("tcp", "udp", "pty"):
        ours, bare, ratio = beside_echo(scheme, 1, "median")
        yield f"Median round trip, {scheme}", f"{ours:.1f} us; echo {bare:.1f}; ratio {ratio:.2f}"


def pass_through():
    """An echo server is the hardware. It is asked in turn directly, and through a proxy."""
    for scheme in ("tcp", "udp", "pty"):
        for like in ("sr", ""):
            with echo(scheme, 1) as bare, farm({"devices": [{
                    "name": "p", "model": "proxy", "endpoints": [scheme],
                    "properties": {"upstream": bare.urls[0], "like": like}}]}) as ours, \
                    echo(scheme, 1) as direct:
                def added():
                    return [ours.ask(POWER, 0.4)["median"] - direct.ask(POWER, 0.4)["median"]]
                yield f"Median round trip that a proxy adds, {scheme}, like {like or 'nothing'}", \
                    f"{medians(added)[0]:.1f} us"


def models():
    with farm(devices(100)) as sr, farm(described(100, **rules(20))) as few, \
            farm(described(100, **rules(2000))) as many, farm(described(100, **SCRIPT)) as lua:
        def ratios():
            rates = [server.ask(POWER, 0.4)["rate"] for server in (sr, few, many, lua)]
            return rates[1] / rates[0], rates[3] / rates[0], rates[1] / rates[2]
        of_rules, of_lua, slowdown = medians(ratios, 2 * RUNS)
    yield "Users' models beside sr, 100 TCP devices", \
        f"rules {of_rules:.2f}; Lua {of_lua:.2f}; 2,000 rules take {slowdown:.2f} times 20"


def varying():
    vary = {"property": "power", "shape": "walk", "min": 0, "max": 10**6}
    fleet = described(10000) | {"rules": [{"target": "*", "period": "1s", "vary": vary}]}
    with tempfile.TemporaryDirectory() as state, farm(fleet, state=state) as server:
        time.sleep(2)
        before = server.cpu_seconds()
        time.sleep(20)  # Two rounds of commits.
        yield "CPU, 10,000 devices that vary a stored value each second", \
            f"{(server.cpu_seconds() - before) / 20:.1%} of a core"


def memory():
    yield from memory_of("SR", devices)


def model_memory():
    yield from memory_of("device of rules", lambda count: described(count, **rules(20)))
    yield from memory_of("device of Lua", lambda count: described(count, **SCRIPT))


def memory_of(title, fleet):
    def sizes(count):
        with farm(fleet(count), "--journal-size", "1") as server:
            idle = server.kibibytes()
            with server.start_load(POWER, 1) as load:
                time.sleep(1)
                connected = server.kibibytes()
                load.stdout.read()
            return idle, connected

    idle, connected = medians(
        lambda: [(many - few) / 4000 for few, many in zip(sizes(1000), sizes(5000))])
    yield f"Memory for each {title} on TCP", f"{idle:.1f} KiB idle; {connected:.1f} KiB connected"


def start():
    def timed(count, state=None):
        with farm(devices(count), state=state) as server:
            return server.start_time

    def all_three():
        with tempfile.TemporaryDirectory() as state:
            return timed(1000), timed(10000, state), timed(10000, state)

    small, first, again = medians(all_three)
    yield "Start, 1,000 devices", f"{small:.3f} s"
    yield "Start, 10,000 with state", f"{first:.2f} s the first time; {again:.2f} s after that"


def idle():
    fleet = on_buses(4000)
    fleet["devices"] += [{"name": model, "model": model, "count": 2000, "endpoints": [scheme]}
                         for model, scheme in (("sr", "tcp"), ("ip71x", "udp"), ("pd601", "tcp"))]
    with farm(fleet) as server:
        time.sleep(3)  # The rings form, and the chips start.

        def share():
            before = server.cpu_seconds()
            time.sleep(3)
            return [(server.cpu_seconds() - before) / 3]
        yield "Idle CPU, 10,000 devices of five models", f"{medians(share)[0]:.3%} of a core"


def writes():
    with tempfile.TemporaryDirectory() as state, \
            farm(devices(100, "udp", "ip71x"), state=state) as server:
        def both():
            written, read = server.ask(EEPROM_WRITE)["rate"], server.ask(EEPROM_READ)["rate"]
            return written, read, written / read
        written, read, ratio = medians(both)
    yield "Committed EEPROM writes a second, 100 clients", \
        f"{written:,.0f}; reads {read:,.0f}; ratio {ratio:.2f}"


def lateness(count, seconds, period=0):
    """Of a reply's end, at 9600 baud."""
    ideal = 14 * 10 / 9600 * 1e6 + 10_000  # Seven bytes each way, and the SR's 10 ms.

    def of(starting):
        with starting as server:
            result = server.ask(POWER, seconds, period)
        return [(result[figure] - ideal) / 1000 for figure in ("least", "median", "p99")]

    least, median, p99, _, bare_median, bare_p99 = medians(
        lambda: of(farm(devices(count, timing="real"))) + of(echo("tcp", count, round(ideal))))
    return (f"least {least:.2f} ms; median {median:.2f} ms, echo {bare_median:.2f}; "
            f"99th percentile {p99:.2f} ms, echo {bare_p99:.2f}")


def polling():
    yield "Lateness, 1000 devices polled five times a second", lateness(1000, 2, period=0.2)


def pacing():
    for count in (100, 1000):
        yield f"Lateness, {count} devices asked without a pause", lateness(count, 3)


def scale():
    def cost(count):
        with farm(on_buses(count)) as server:
            time.sleep(1)
            return server.start_time, server.kibibytes() / 1024

    few_time, few_memory, many_time, many_memory = medians(lambda: cost(10_000) + cost(100_000))
    yield "100,000 devices on buses", (
        f"{many_memory:,.0f} MiB and {many_time:.2f} s; {many_memory / few_memory:.1f} and "
        f"{many_time / few_time:.1f} times those of 10,000")


def exploring():
    """What a run of a search costs beside the gateway's own time."""
    gateway = r"exec 3<>/dev/tcp/127.0.0.1/$0; printf '@PWR:?\r' >&3; read -rn7 <&3"
    with tempfile.NamedTemporaryFile("w", suffix=".yaml") as fleet:
        json.dump({"devices": [{"name": "amp", "model": "sr", "endpoints": ["tcp"]}]}, fleet)
        fleet.flush()

        def own_time():
            search = subprocess.run(
                [BINARY, "explore", "--json", "--fleet", fleet.name, "--jobs", "1", "--kinds",
                 "split", "--", "bash", "-c", gateway, "{amp:port}"], capture_output=True)
            return [float(json.loads(search.stdout)["own_time"].rstrip("s")) * 1000]
        yield "A search's own time for each run", f"{medians(own_time)[0]:.1f} ms"


MEASURES = {measure.__name__: measure for measure in
            (throughput, cpu, round_trip, pass_through, memory, models, model_memory, varying,
             start, idle, writes, polling, pacing, scale, exploring)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(MEASURES):
        sys.exit(f"unknown: {', '.join(unknown)}; choose from {', '.join(MEASURES)}")
    for name in sys.argv[1:] or MEASURES:
        for title, figures in MEASURES[name]():
            print(f"| {title} | {figures} |", flush=True)
