"""pymodbus_slave.py PORT ADDRESS WORD...: a slave that shares no code with the project.

PORT is a serial device, or modbus-tcp://HOST:PORT. With ADDRESS 0 it answers to any.
"""

import asyncio
import signal
import sys

from pymodbus.datastore import ModbusSequentialDataBlock, ModbusServerContext, ModbusSlaveContext
from pymodbus.framer.rtu_framer import ModbusRtuFramer
from pymodbus.server.async_io import ModbusSerialServer, ModbusTcpServer


async def serve(port, address, words):
    slave = ModbusSlaveContext(hr=ModbusSequentialDataBlock(0, words), zero_mode=True)
    context = ModbusServerContext({address: slave} if address else slave, single=not address)
    if port.startswith("modbus-tcp://"):
        host, number = port.removeprefix("modbus-tcp://").split(":")
        server = ModbusTcpServer(context, address=(host, int(number)), allow_reuse_address=True)
        serving = asyncio.create_task(server.serve_forever())
        await asyncio.wait([serving, server.serving], return_when=asyncio.FIRST_COMPLETED)
    else:
        # A pty has no parity.
        server = ModbusSerialServer(context, ModbusRtuFramer, port=port, baudrate=9600, parity="N")
        await server.start()
    stopped = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, stopped.set)
    print("ready", flush=True)
    await stopped.wait()


if __name__ == "__main__":
    asyncio.run(serve(sys.argv[1], int(sys.argv[2]), [int(word) for word in sys.argv[3:]]))
