"""pymodbus as the hardware, on a serial path or a TCP port. It prints a line when it is ready."""
import asyncio
import sys

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.framer.rtu_framer import ModbusRtuFramer
from pymodbus.server.async_io import ModbusSerialServer, ModbusTcpServer


async def main(path=None):
    units = {unit: ModbusSlaveContext(
        hr=ModbusSequentialDataBlock(0, [unit * 100 + n for n in range(20)]),
        ir=ModbusSequentialDataBlock(0, [unit * 1000 + n for n in range(20)]), zero_mode=True)
        for unit in (1, 2)}
    context = ModbusServerContext(units, single=False)
    if path:
        await ModbusSerialServer(context, ModbusRtuFramer, port=path).start()
        print(path, flush=True)
    else:
        server = ModbusTcpServer(context, address=("127.0.0.1", 0))
        serving = asyncio.create_task(server.serve_forever())
        await asyncio.wait([server.serving, serving], return_when=asyncio.FIRST_COMPLETED)
        print(server.server.sockets[0].getsockname()[1], flush=True)
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
