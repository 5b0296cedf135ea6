"""The commands of an SR receiver, over anything that carries bytes."""
from collections.abc import Callable

ACK, NAK = "\x06", "\x15"
ANSWERED_AS = {"HFS": "SRC", "HAL": "ALS"}


class Receiver:
    def __init__(self, send: Callable[[bytes], object], receive: Callable[[], bytes]) -> None:
        self.send = send
        self.receive = receive
        self.pending = b""

    def ask(self, command: str) -> str:
        """The status that a question asks for, or OK for a command that was carried out."""
        answer = self.exchange(command)
        if not command.endswith("?"):
            return "OK"
        # There is no checksum, so only a second answer can show that the first was sound.
        if self.exchange(command) != answer:
            raise SystemExit(f"the receiver gave two different answers to {command}")
        return answer

    def exchange(self, command: str) -> str:
        self.send(f"@{command}\r".encode())
        name = command.partition(":")[0]
        # Other statuses may come first, unasked.
        while not (frame := self.next_frame()).startswith((ACK, ANSWERED_AS.get(name, name) + ":")):
            if frame == NAK:
                raise SystemExit(f"the receiver refused {command}")
        return frame

    def next_frame(self) -> str:
        while b"\r" not in self.pending:
            self.pending += self.receive()
        line, _, self.pending = self.pending.partition(b"\r")
        return line.rpartition(b"@")[2].decode("latin-1")
