"""Polls a receiver's volume, and reconnects if the port goes away. Usage: poller.py PORT"""
import sys
import termios
import time

import serial


def poll(path: str) -> None:
    with serial.Serial(path, 9600, timeout=0.5) as port:
        while True:
            port.write(b"@VOL:?\r")
            print(port.read_until(b"\r") or "no answer", flush=True)
            time.sleep(0.05)


if __name__ == "__main__":
    while True:
        try:
            poll(sys.argv[1])
        except (OSError, termios.error) as error:
            print(error, flush=True)
            time.sleep(0.1)
