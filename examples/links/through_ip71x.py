#!/usr/bin/env python3
"""Sends commands to an SR receiver over UDP, through an IP71X in transparent mode."""
import argparse
import socket

from receiver import Receiver

DATA = 0x00


def packet(payload: bytes) -> bytes:
    """Length, type, payload and checksum. The module passes on the payload alone."""
    body = bytes([2 + len(payload), DATA]) + payload
    return body + bytes([sum(body) & 0xFF])


def receive(module: socket.socket) -> bytes:
    """The next sound payload. The module packs by silence, so it may be part of an answer."""
    while (received := module.recv(256)) != packet(received[2:-1]):
        pass
    return received[2:-1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commands", nargs="+", help="such as VOL:? or VOL:0-20")
    parser.add_argument("--port", type=int, default=7610)
    parser.add_argument("--timeout", type=float, default=10, help="in seconds")
    arguments = parser.parse_args()
    with socket.socket(type=socket.SOCK_DGRAM) as module:
        module.settimeout(arguments.timeout)
        module.connect(("127.0.0.1", arguments.port))
        receiver = Receiver(lambda frame: module.send(packet(frame)), lambda: receive(module))
        for command in arguments.commands:
            print(command, "->", receiver.ask(command))


if __name__ == "__main__":
    try:
        main()
    except OSError as error:
        raise SystemExit(f"no answer ({error}); is ip71x.yaml being served?")
