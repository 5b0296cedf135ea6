#!/usr/bin/env python3
"""Sends commands to an SR receiver over UDP, through an IP71X in transparent mode."""
import argparse
import socket

DATA = 0x00


def packet(payload: bytes) -> bytes:
    """Length, type, payload and checksum. The module passes on the payload alone."""
    body = bytes([2 + len(payload), DATA]) + payload
    return body + bytes([sum(body) & 0xFF])


def ask(module: socket.socket, command: str) -> str:
    module.send(packet(f"@{command}\r".encode()))
    answer = b""
    # The module packs by silence, so one answer may come in several packets.
    while not answer.endswith(b"\r"):
        received = module.recv(256)
        if received == packet(received[2:-1]):
            answer += received[2:-1]
    return answer[1:-1].decode().replace("\x06", "ACK").replace("\x15", "NAK")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commands", nargs="+", help="such as VOL:? or VOL:0-20")
    parser.add_argument("--port", type=int, default=7610)
    arguments = parser.parse_args()
    with socket.socket(type=socket.SOCK_DGRAM) as module:
        module.settimeout(10)
        module.connect(("127.0.0.1", arguments.port))
        for command in arguments.commands:
            print(command, "->", ask(module, command))


if __name__ == "__main__":
    try:
        main()
    except OSError as error:
        raise SystemExit(f"no answer ({error}); is ip71x.yaml being served?")
