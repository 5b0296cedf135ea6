"""Writes what a device hears and says to a file, as `wirefarm record` does."""
import json
import os
import stat
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TextIO

from . import api
from ._servers import Server


def _write(responses: Iterator[api.RecordFramesResponse], file: TextIO) -> None:
    for response in responses:
        for frame in response.frames:
            print(json.dumps({"time": round(frame.time.ToNanoseconds() / 1e9, 6),
                              "direction": frame.direction, "hex": frame.data.hex(" ").upper()}),
                  file=file)
        file.flush()


@contextmanager
def record(server: Server, request: api.RecordFramesRequest,
           path: str | os.PathLike[str]) -> Iterator[None]:
    with server.refusals():
        responses = server.stub.RecordFrames(request, None, server.metadata)
        end = api.EndRecordingRequest(id=next(responses).id)
    descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)
    with open(descriptor, "w") as file, ThreadPoolExecutor(1) as thread:
        if stat.S_ISREG(os.fstat(descriptor).st_mode):
            os.fchmod(descriptor, 0o600)
        writing = thread.submit(_write, responses, file)
        try:
            yield
        finally:
            # If this call fails so has the stream, whose error says more.
            server.stub.EndRecording.future(end, server.timeout, server.metadata).exception()
            with server.refusals():
                writing.result()
