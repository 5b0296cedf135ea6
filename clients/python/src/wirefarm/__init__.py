"""A client for wirefarm, a virtual device farm. `wirefarm.api` has the raw gRPC messages."""
from ._additions import Fault, Rule
from ._device import Device, Target
from ._farm import Farm
from ._gateway import Gateway
from ._handler import PASS, Answer, Frame, Handler
from ._report import format_entry
from ._servers import Cursor, Error
from ._warnings import FarmWarning

__all__ = ["PASS", "Answer", "Cursor", "Device", "Error", "Farm", "FarmWarning", "Fault", "Frame",
           "Gateway", "Handler", "Rule", "Target", "format_entry"]
