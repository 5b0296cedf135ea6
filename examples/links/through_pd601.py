#!/usr/bin/env python3
"""Sends commands to an SR receiver through the buffers of a PD 601."""
import argparse
import socket
import struct
import time

NODE = 1
STORE, LOAD, OR, TAS = 1, 2, 4, 5
DONE, BUFFER_EMPTY, ANSWER_COMES_LATER = 0, 4, 6
WRITE_ENABLE, OUTPUT_BUFFER, INPUT_BUFFER, CH_CONFIG, RESERVATION = 0x0D, 0x10, 0x11, 0x19, 0x1B
END_ON_STOP_CHAR = 0x04
PATIENCE = 10


def request(pd: socket.socket, instruction: int, swno: int, data: bytes = b"") -> bytes:
    """The data of the reply, which is empty for an empty buffer."""
    pd.send(struct.pack(">BBHB", NODE, instruction, swno, 0) + data)
    while (reply := pd.recv(512))[1] == ANSWER_COMES_LATER:
        pass
    if reply[1] not in (DONE, BUFFER_EMPTY):
        raise SystemExit(f"register {swno:02X} answered with status {reply[1]}")
    return reply[2:]


def configure(pd: socket.socket) -> None:
    """Makes CR, the factory stop character, end an element. The restart takes 2 s, once."""
    if not request(pd, LOAD, CH_CONFIG, b"\x01")[0] & END_ON_STOP_CHAR:
        request(pd, STORE, WRITE_ENABLE, b"\x01")
        request(pd, OR, CH_CONFIG, bytes([END_ON_STOP_CHAR]))
        request(pd, STORE, WRITE_ENABLE, b"\x00")


def ask(pd: socket.socket, command: str) -> str:
    frame = f"@{command}\r".encode()
    request(pd, STORE, OUTPUT_BUFFER, bytes([len(frame)]) + frame)
    deadline = time.monotonic() + PATIENCE
    while not (element := request(pd, LOAD, INPUT_BUFFER, b"\x00")):
        if time.monotonic() > deadline:
            raise SystemExit(f"the receiver did not answer {command}")
        time.sleep(0.01)
    # The length byte and '@' come first, and the stop character stays at the end.
    return element[2:-1].decode().replace("\x06", "ACK").replace("\x15", "NAK")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commands", nargs="+", help="such as VOL:? or VOL:0-20")
    parser.add_argument("--port", type=int, default=7611)
    arguments = parser.parse_args()
    with socket.socket(type=socket.SOCK_DGRAM) as pd:
        pd.settimeout(PATIENCE)
        pd.connect(("127.0.0.1", arguments.port))
        configure(pd)
        if request(pd, TAS, RESERVATION) != b"\x00":
            raise SystemExit("another application has reserved the channel")
        try:
            for command in arguments.commands:
                print(command, "->", ask(pd, command))
        finally:
            request(pd, STORE, RESERVATION, b"\x00")


if __name__ == "__main__":
    try:
        main()
    except OSError as error:
        raise SystemExit(f"no answer ({error}); is pd601.yaml being served?")
