"""A client for wirefarm, a virtual device farm. `wirefarm.api` has the raw gRPC messages."""
from ._device import Device, Fault, Target
from ._farm import Farm
from ._report import format_entry
from ._servers import Cursor, Error
from ._warnings import FarmWarning

__all__ = ["Cursor", "Device", "Error", "Farm", "FarmWarning", "Fault", "Target", "format_entry"]
