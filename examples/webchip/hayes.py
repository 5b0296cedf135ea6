"""Just enough of a Hayes modem's commands to make a call and end it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import serial
from mcuap import GatewayError

RESULTS = ("OK", "CONNECT", "BUSY", "NO CARRIER", "NO ANSWER", "ERROR")
GUARD_SECONDS = 1.1


def await_result(port: serial.SerialBase, seconds: float) -> str:
    deadline = time.monotonic() + seconds
    line = b""
    while time.monotonic() < deadline:
        line += port.readline()
        if line.endswith(b"\n"):
            text, line = line.decode("latin-1").strip(), b""
            if text.startswith(RESULTS):
                return text
    return "nothing"


def command(port: serial.SerialBase, text: str, expected: str, seconds: float = 3) -> None:
    port.reset_input_buffer()
    port.write(text.encode() + b"\r")
    result = await_result(port, seconds)
    if not result.startswith(expected):
        raise GatewayError(f"the modem answered {text} with {result}")


@contextmanager
def call(port: serial.SerialBase, number: str) -> Iterator[None]:
    command(port, "ATZ", "OK")
    command(port, f"ATDT{number}", "CONNECT", seconds=60)
    try:
        yield
    finally:
        # The far end may have hung up first, and then the escape gets no OK.
        time.sleep(GUARD_SECONDS)
        port.write(b"+++")
        await_result(port, GUARD_SECONDS + 0.5)
        command(port, "ATH", "OK")
