"""Measures how long calls on a whole fleet hold up a device that is being polled.

    python3 tests/bench/hold_up.py [--devices 100000] [--runs 3] [--durable]
"""
import argparse
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))
from clients import Stream  # noqa: E402
from harness import Farm  # noqa: E402


def loop_seconds(farm: Farm) -> float:
    """The processor time of the main thread, which runs the loop."""
    return int(Path(f"/proc/{farm.process.pid}/schedstat").read_text().split()[0]) / 1e9


def measure(farm: Farm, probe: Stream, call: Callable[[], object]) -> tuple[float, float]:
    """The longest time between answers during the call, and the loop's processor time."""
    answers, before = [time.monotonic()], loop_seconds(farm)
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(call)
        # A restore drops the requests that wait, so this asks without waiting for each answer.
        while not running.done() or time.monotonic() - answers[-1] > 0.01:
            probe.send(b"@PWR:?\r")
            time.sleep(0.005)
            if probe.pending():
                answers.append(time.monotonic())
        running.result()
    return max((b - a for a, b in pairwise(answers)), default=0), loop_seconds(farm) - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--devices", type=int, default=100_000)
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--durable", action="store_true", help="use a state directory")
    options = parser.parse_args()
    fleet = {"devices": [{"name": "amp", "model": "sr", "count": options.devices},
                         {"name": "probe", "model": "sr", "timing": "instant",
                          "endpoints": ["tcp"]}]}
    with tempfile.TemporaryDirectory() as directory:
        farm = Farm(Path(directory), fleet, [], durable=options.durable)
        try:
            probe = farm.start().connect("probe")
            farm.rpc("SaveSnapshot", name="start")
            calls = {"set on all": lambda: farm.set("amp-*", volume=-20),
                     "restore, all changed": lambda: farm.rpc("RestoreSnapshot", name="start"),
                     "restore, none changed": lambda: farm.rpc("RestoreSnapshot", name="start")}
            runs = [[measure(farm, probe, call) for call in calls.values()]
                    for _ in range(options.runs)]
        finally:
            farm.close()
    for title, figures in zip(calls, zip(*runs)):
        wait, processor = map(statistics.median, zip(*figures))
        print(f"{title}: held up for {wait:.2f} s; {processor:.2f} s of the loop's processor time")


if __name__ == "__main__":
    main()
