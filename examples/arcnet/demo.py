"""Joins a ring, maps it, and exchanges packets with a node that echoes.

wirefarm serve examples/arcnet/fleet.yaml --ephemeral &
python3 examples/arcnet/demo.py
"""

import argparse
import random
import sys
from contextlib import closing

from com20019 import RECONFIGURATION_TIME, ChipError, Com20019
from host_port import HostPort

SIZES = (1, 253, 257, 508)


def check(what: str, sent: list[bytes], received: list[bytes]) -> None:
    if received != sent:
        raise ChipError(f"{what}: other bytes came back")
    print(f"{what}: echoed")


def run(chip: Com20019, node_id: int, echo: int, listen: float) -> None:
    print(f"found revision {chip.initialise(node_id)}")
    chip.join(listen)
    print(f"joined as node {node_id}")
    ring = chip.map_ring()
    print(f"{len(ring)} nodes:", *ring)
    for size in SIZES:
        first, second = random.randbytes(size), random.randbytes(size)
        check(f"{size} bytes", [first], [chip.exchange(echo, first)])
        check(f"{size} bytes, chained", [first, second], chip.exchange_chained(echo, first, second))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--host", default="127.0.0.1")
    parser.add_argument("--port", type=int, default=7300, help="of the chip's host endpoint")
    parser.add_argument("--node", type=int, default=255, help="the ID to join with")
    parser.add_argument("--echo", type=int, default=100, help="the ID of a node that echoes")
    parser.add_argument(
        "--listen",
        type=float,
        default=RECONFIGURATION_TIME,
        help="seconds to listen for a duplicate ID before joining",
    )
    options = parser.parse_args()
    if not (1 <= options.node <= 255 and 1 <= options.echo <= 255):
        parser.error("node IDs run from 1 to 255")
    try:
        with closing(HostPort(options.host, options.port)) as port:
            run(Com20019(port), options.node, options.echo, options.listen)
    except (ChipError, OSError) as error:
        sys.exit(f"demo: {error}")


if __name__ == "__main__":
    main()
