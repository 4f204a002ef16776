"""pymodbus as a sensor at the far end of a serial line, behind an adapter that can be unplugged."""

import asyncio
import os
import select
import threading
import tty

from pymodbus.server import ModbusSerialServer
from pymodbus.simulator import DataType, SimData, SimDevice

from tests.support.broker import PATIENCE_S


def _pty():
    master, slave = os.openpty()
    tty.setraw(slave)
    return master, slave


class ModbusPeer:
    """`units` is {unit: {first register: words}}. The driver opens `port`, a link to a pty."""

    def __init__(self, folder, units):
        self.port = str(folder / "ttyUSB0")
        self.requests = bytearray()
        self.tamper = bytes
        """Applied to each piece of an answer, as a bad line would."""
        self._devices = [
            SimDevice(
                unit,
                simdata=[
                    SimData(first, values=list(words), datatype=DataType.REGISTERS)
                    for first, words in registers.items()
                ],
            )
            for unit, registers in units.items()
        ]
        self._far = _pty()
        self._near = None
        self._loop = asyncio.new_event_loop()
        self._server_thread = threading.Thread(target=self._loop.run_forever, daemon=True)

    def __enter__(self):
        self._server_thread.start()
        self._call(self._start())
        self.plug()
        return self

    def __exit__(self, *exception):
        self.unplug()
        self._call(self._server.shutdown())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._server_thread.join(PATIENCE_S)
        self._loop.close()
        for end in self._far:
            os.close(end)

    def plug(self):
        self._near = _pty()
        os.symlink(os.ttyname(self._near[1]), self.port)  # noqa: PTH211
        self._plugged = True
        self._wire = threading.Thread(target=self._carry, daemon=True)
        self._wire.start()

    def unplug(self):
        if self._near:
            self._plugged = False
            self._wire.join(PATIENCE_S)
            os.unlink(self.port)  # noqa: PTH108
            for end in self._near:
                os.close(end)
            self._near = None

    def _call(self, coroutine):
        asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(PATIENCE_S)

    async def _start(self):
        self._server = ModbusSerialServer(self._devices, port=os.ttyname(self._far[1]))
        await self._server.serve_forever(background=True)

    def _carry(self):
        near, far = self._near[0], self._far[0]
        while self._plugged:
            for end in select.select([near, far], [], [], 0.02)[0]:
                data = os.read(end, 256)
                if end == near:
                    self.requests += data
                    os.write(far, data)
                else:
                    os.write(near, self.tamper(data))
