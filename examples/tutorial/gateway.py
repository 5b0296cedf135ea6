"""Turns a receiver up by 3 dB. It has a bug, which docs/tutorial.md finds.

Usage: gateway.py PORT
"""
import sys

import serial


def ask(port: serial.Serial, command: str) -> str:
    """Returns the value in the answer. Tries three times, because serial lines lose bytes."""
    for _ in range(3):
        port.write(f"@{command}\r".encode())
        answer: bytes = port.read_until(b"\r")
        if answer.endswith(b"\r"):
            return answer[5:-1].decode()
    raise TimeoutError(f"no answer to {command}")


def step_up(port: serial.Serial) -> None:
    ask(port, "VOL:1")


if __name__ == "__main__":
    with serial.Serial(sys.argv[1], 9600, timeout=1) as receiver:
        for _ in range(3):
            step_up(receiver)
