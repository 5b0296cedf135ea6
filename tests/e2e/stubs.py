"""Generates the Python gRPC stubs from the .proto files, as a user would, and imports them."""
import shutil
import subprocess
import sys
import tempfile
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

with tempfile.TemporaryDirectory() as out:
    protos = sorted(str(path) for path in (ROOT / "proto/wirefarm/v1").glob("*.proto"))
    subprocess.run(
        ["protoc", f"-I{ROOT / 'proto'}", f"--python_out={out}", f"--grpc_out={out}",
         f"--plugin=protoc-gen-grpc={shutil.which('grpc_python_plugin')}", *protos], check=True)
    sys.path.insert(0, out)
    fleet_pb2 = import_module("wirefarm.v1.fleet_pb2")
    service_pb2 = import_module("wirefarm.v1.service_pb2")
    service_pb2_grpc = import_module("wirefarm.v1.service_pb2_grpc")
    sys.path.remove(out)
