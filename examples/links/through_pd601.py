#!/usr/bin/env python3
"""Sends commands to an SR receiver through the buffers of a PD 601."""
import argparse
import socket
import struct
import time

from receiver import Receiver

NODE = 1
STORE, LOAD, OR, TAS = 1, 2, 4, 5
DONE, BUFFER_EMPTY, ANSWER_COMES_LATER = 0, 4, 6
WRITE_ENABLE, OUTPUT_BUFFER, INPUT_BUFFER, CH_CONFIG, RESERVATION = 0x0D, 0x10, 0x11, 0x19, 0x1B
END_ON_STOP_CHAR = 0x04
RESTART_SECONDS = 2


def request(pd: socket.socket, instruction: int, swno: int, data: bytes = b"") -> bytes:
    """The data of the reply, which is empty for an empty buffer."""
    pd.send(struct.pack(">BBHB", NODE, instruction, swno, 0) + data)
    while (reply := pd.recv(512)) == bytes([NODE, ANSWER_COMES_LATER]):
        time.sleep(RESTART_SECONDS)  # The time-out counts from then.
    if reply[:2] not in (bytes([NODE, DONE]), bytes([NODE, BUFFER_EMPTY])):
        raise SystemExit(f"register {swno:02X} answered {reply.hex(' ')}")
    return reply[2:]


def is_configured(pd: socket.socket) -> bool:
    return any(bits & END_ON_STOP_CHAR for bits in request(pd, LOAD, CH_CONFIG, b"\x01"))


def configure(pd: socket.socket) -> None:
    """Makes CR, the factory stop character, end an element. That restarts the channel."""
    request(pd, STORE, WRITE_ENABLE, b"\x01")
    request(pd, OR, CH_CONFIG, bytes([END_ON_STOP_CHAR]))
    request(pd, STORE, WRITE_ENABLE, b"\x00")
    if not is_configured(pd):
        raise SystemExit("the PD 601 did not keep its configuration")


def send(pd: socket.socket, element: bytes) -> None:
    request(pd, STORE, OUTPUT_BUFFER, bytes([len(element)]) + element)


def receive(pd: socket.socket, seconds: float) -> bytes:
    deadline = time.monotonic() + seconds
    while not (element := request(pd, LOAD, INPUT_BUFFER, b"\x00")):
        if time.monotonic() > deadline:
            raise SystemExit("the receiver did not answer")
        time.sleep(0.01)
    return element[1:]  # The length comes first.


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commands", nargs="+", help="such as VOL:? or VOL:0-20")
    parser.add_argument("--port", type=int, default=7611)
    parser.add_argument("--timeout", type=float, default=10, help="in seconds")
    arguments = parser.parse_args()
    with socket.socket(type=socket.SOCK_DGRAM) as pd:
        pd.settimeout(arguments.timeout)
        pd.connect(("127.0.0.1", arguments.port))
        if not is_configured(pd):
            configure(pd)
        if request(pd, TAS, RESERVATION) != b"\x00":
            raise SystemExit("another application has reserved the channel")
        receiver = Receiver(lambda frame: send(pd, frame), lambda: receive(pd, arguments.timeout))
        try:
            for command in arguments.commands:
                print(command, "->", receiver.ask(command))
        finally:
            request(pd, STORE, RESERVATION, b"\x00")


if __name__ == "__main__":
    try:
        main()
    except OSError as error:
        raise SystemExit(f"no answer ({error}); is pd601.yaml being served?")
