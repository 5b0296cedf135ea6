"""Measures the processor time that idle ARCNET rings take. Fails at 1% of a core.

    python3 tests/bench/idle_rings.py [--rings 10] [--seconds 30]
"""
import argparse
import sys
import tempfile
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))
from clients import until  # noqa: E402
from harness import Farm  # noqa: E402

NODES = 255
LIMIT_PERCENT = 1


def processor_seconds(pid):
    """Of all threads. The scheduler counts in nanoseconds."""
    threads = Path(f"/proc/{pid}/task").glob("*/schedstat")
    return sum(int(thread.read_text().split()[0]) for thread in threads) / 1e9


def resident_megabytes(pid):
    lines = Path(f"/proc/{pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith("VmRSS")) / 1024


def measure(farm, rings, seconds):
    def sizes():
        return {farm.get(ring, "ring_size") for ring in rings}

    pid = farm.process.pid
    until(lambda: sizes() == {NODES}, 120)
    formed = processor_seconds(pid)
    print(f"{len(rings)} rings of {NODES} nodes formed in {formed:.2f} s of processor time, "
          f"in {resident_megabytes(pid):.0f} MB")
    time.sleep(seconds)

    # The look is counted too, so that work put off until then cannot hide.
    assert sizes() == {NODES}
    percent = 100 * (processor_seconds(pid) - formed) / seconds
    assert {farm.get(ring, "reconfigurations") for ring in rings} == {1}
    print(f"idle for {seconds:g} s, and one look at each ring: {percent:.3f}% of a core")
    return percent


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rings", type=int, default=10)
    parser.add_argument("--seconds", type=float, default=30)
    options = parser.parse_args()
    rings = [f"ring{number}" for number in range(options.rings)]
    fleet = {"buses": [{"name": ring, "kind": "arcnet"} for ring in rings],
             "devices": [{"name": f"{ring}-node", "model": "arcnet", "bus": ring, "count": NODES,
                          "properties": {"application": "echo"}} for ring in rings]}
    with tempfile.TemporaryDirectory() as directory:
        farm = Farm(Path(directory), fleet, [])
        try:
            percent = measure(farm.start(), rings, options.seconds)
        finally:
            farm.close()
    sys.exit(0 if percent < LIMIT_PERCENT else f"that is not under {LIMIT_PERCENT}%")


if __name__ == "__main__":
    main()
