"""The types of a stub's callables."""
from collections.abc import Iterator, Sequence
from typing import Any, Protocol, TypeVar

Request = TypeVar("Request", contravariant=True)
Response = TypeVar("Response", covariant=True)
Metadata = Sequence[tuple[str, str]]


class Unary(Protocol[Request, Response]):
    def __call__(self, request: Request, timeout: float | None = ...,
                 metadata: Metadata | None = ...) -> Response:
        ...

    def future(self, request: Request, timeout: float | None = ...,
               metadata: Metadata | None = ...) -> Any:
        ...


class Streaming(Protocol[Request, Response]):
    def __call__(self, request: Request, timeout: float | None = ...,
                 metadata: Metadata | None = ...) -> Iterator[Response]:
        ...
