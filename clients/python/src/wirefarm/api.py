"""The messages of wirefarm.v1 and its stub, built as generated code builds them."""
from importlib import import_module
from importlib.resources import files
from typing import Any

from google.protobuf import descriptor_pb2, descriptor_pool
from google.protobuf.internal import builder


def _build() -> list[Any]:
    """Adds a class for each message to this module, and returns the service's methods."""
    methods: list[Any] = []
    data = files("wirefarm").joinpath("api.binpb").read_bytes()
    for file in descriptor_pb2.FileDescriptorSet.FromString(data).file:
        for name in file.dependency:
            if name.startswith("google/"):
                import_module(name.removesuffix(".proto").replace("/", ".") + "_pb2")
        descriptor = descriptor_pool.Default().AddSerializedFile(file.SerializeToString())
        builder.BuildMessageAndEnumDescriptors(descriptor, globals())
        builder.BuildTopDescriptorsAndMessages(descriptor, __name__, globals())
        methods += [method for service in file.service for method in service.method]
    return methods


_methods = _build()


class FarmServiceStub:
    """Has a callable for each RPC, as a generated stub does."""

    def __init__(self, channel: Any) -> None:
        for method in _methods:
            make = channel.unary_stream if method.server_streaming else channel.unary_unary
            setattr(self, method.name, make(
                f"/wirefarm.v1.FarmService/{method.name}",
                request_serializer=globals()[f"{method.name}Request"].SerializeToString,
                response_deserializer=globals()[f"{method.name}Response"].FromString))
