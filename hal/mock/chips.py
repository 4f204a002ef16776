"""Chips as their registers show them, traps included. They share no code with their drivers."""

import struct
from collections.abc import Callable
from random import Random

Signal = Callable[[], float]
Gravity = Callable[[], tuple[float, float, float]]


def _clipped(count: float, limit: int = 32768) -> int:
    return min(max(round(count), -limit), limit - 1)


class Ads1115:
    """A fake ADS1115. A conversion takes time, and until it ends the result is the previous one."""

    def __init__(self, now_s: Callable[[], float]) -> None:
        self.inputs: dict[int, Signal] = {}
        """Volts, by channel. The others are at 0."""
        self.slowness = 1.05
        """Its clock is not exact."""
        self.supply_v = 3.3
        """No input is seen as higher than this, whatever the range."""
        self._now_s = now_s
        self._config = 0x0583
        self._result = self._next_result = 0
        self._done_at_s = 0.0

    def read(self, register: int, length: int) -> bytes:
        done = self._now_s() >= self._done_at_s
        self._result = self._next_result if done else self._result
        if register == 0:
            return struct.pack(">h", self._result)
        return struct.pack(">H", self._config | done << 15)

    def write(self, register: int, data: bytes) -> None:
        (word,) = struct.unpack(">H", data)
        if register != 1:
            return
        self._config = word & 0x7FFF
        if word >> 15:
            pairs = ((0, 1), (0, 3), (1, 3), (2, 3), (0, -1), (1, -1), (2, -1), (3, -1))
            volts = (self.inputs.get(channel, float)() for channel in pairs[word >> 12 & 7])
            plus, minus = (min(each_v, self.supply_v) for each_v in volts)
            range_v = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256, 0.256, 0.256)[word >> 9 & 7]
            rate_hz = (8, 16, 32, 64, 128, 250, 475, 860)[word >> 5 & 7]
            self._next_result = _clipped((plus - minus) / range_v * 32768)
            self._done_at_s = self._now_s() + self.slowness / rate_hz


class Mcp3008:
    """A fake MCP3008 on 3.3 V. It answers bit by bit, from wherever the start bit falls."""

    def __init__(self) -> None:
        self.inputs: dict[int, Signal] = {}

    def transfer(self, data: bytes) -> bytes:
        bits = "".join(f"{byte:08b}" for byte in data)
        start = bits.index("1")
        single_ended, channel = bits[start + 1] == "1", int(bits[start + 2 : start + 5], 2)
        volts = self.inputs.get(channel, float)() if single_ended else 0.0
        count = max(_clipped(volts / 3.3 * 1024, 1024), 0)
        answer = f"{'1' * (start + 6)}0{count:010b}".ljust(len(bits), "0")[: len(bits)]
        return int(answer, 2).to_bytes(len(data))


class Ina219:
    """A fake INA219. It reads a shunt, up to the range that its config selects, and a bus."""

    def __init__(self, shunt_v: Signal, bus_v: Signal = lambda: 0.0) -> None:
        self._shunt_v, self._bus_v = shunt_v, bus_v
        self._config = 0x399F

    def read(self, register: int, length: int) -> bytes:
        if register == 2:  # Bit 1 says that a conversion is ready.
            return struct.pack(">H", min(round(self._bus_v() / 0.004), 8000) << 3 | 2)
        if register != 1:
            return struct.pack(">H", self._config if register == 0 else 0)
        most = 4000 << (self._config >> 11 & 3)
        return struct.pack(">h", _clipped(self._shunt_v() / 10e-6, most + 1))

    def write(self, register: int, data: bytes) -> None:
        if register == 0:
            self._config = int.from_bytes(data) & 0x3FFF


class Ina226:
    """A fake INA226. It reads a shunt and a bus on finer scales, and has an id."""

    def __init__(self, shunt_v: Signal, bus_v: Signal = lambda: 0.0) -> None:
        self._shunt_v, self._bus_v = shunt_v, bus_v
        self._words = {0x00: 0x4127, 0xFE: 0x5449, 0xFF: 0x2260}

    def read(self, register: int, length: int) -> bytes:
        if register == 2:
            return struct.pack(">h", _clipped(self._bus_v() / 0.00125))
        if register != 1:
            return struct.pack(">H", self._words.get(register, 0))
        return struct.pack(">h", _clipped(self._shunt_v() / 2.5e-6))

    def write(self, register: int, data: bytes) -> None:
        if register == 0:
            self._words[0] = 0x4000 | int.from_bytes(data) & 0x0FFF


class _ByteChip:
    """A fake chip with registers of one byte each, read and written in runs."""

    def __init__(self, at_power_on: dict[int, int]) -> None:
        self.writes: list[tuple[int, bytes]] = []
        self.registers = bytearray(256)
        self._at_power_on = at_power_on
        self.brown_out()

    def brown_out(self) -> None:
        self.registers[:] = bytes(256)
        for register, value in self._at_power_on.items():
            self.registers[register] = value

    def read(self, register: int, length: int) -> bytes:
        self._sample()
        return bytes(self.registers[register : register + length])

    def write(self, register: int, data: bytes) -> None:
        self.writes = [*self.writes[-99:], (register, data)]
        self.registers[register : register + len(data)] = data

    def _sample(self) -> None:
        raise NotImplementedError


class _Accelerometer(_ByteChip):
    """A fake chip that feels gravity. It is flawless until it is given a real one's errors."""

    def __init__(self, at_power_on: dict[int, int], gravity_g: Gravity) -> None:
        super().__init__(at_power_on)
        self.offsets_g = (0.0, 0.0, 0.0)
        self.gains = (1.0, 1.0, 1.0)
        self.crosstalk = (0.0, 0.0, 0.0)
        """The share that x feels of y, y of z, and z of x."""
        self.noise_g = 0.0
        self.random = Random(0)
        self._gravity_g = gravity_g

    def _counts(self, per_g: int) -> list[int]:
        true_g, counts = self._gravity_g(), []
        for axis in range(3):
            felt_g = true_g[axis] + self.crosstalk[axis] * true_g[(axis + 1) % 3]
            read_g = self.gains[axis] * felt_g + self.offsets_g[axis]
            counts.append(_clipped(self.random.gauss(read_g, self.noise_g) * per_g))
        return counts


class Adxl345(_Accelerometer):
    """A fake ADXL345. It is little-endian, and on standby until told to measure."""

    def __init__(self, gravity_g: Gravity) -> None:
        super().__init__({0x00: 0xE5, 0x2C: 0x0A}, gravity_g)

    def _sample(self) -> None:
        if self.registers[0x2D] & 0x08:
            layout = self.registers[0x31]
            per_g = 256 if layout & 0x08 else 256 >> (layout & 3)
            struct.pack_into("<3h", self.registers, 0x32, *self._counts(per_g))


class Mpu6050(_Accelerometer):
    """A fake MPU6050. It is big-endian, and asleep until woken."""

    def __init__(self, gravity_g: Gravity) -> None:
        super().__init__({0x75: 0x68, 0x6B: 0x40}, gravity_g)

    def _sample(self) -> None:
        if not self.registers[0x6B] & 0x40:
            per_g = 16384 >> (self.registers[0x1C] >> 3 & 3)
            struct.pack_into(">3h", self.registers, 0x3B, *self._counts(per_g))


class As5600(_ByteChip):
    """A fake AS5600, with twelve bits a turn. Its status has stray bits, as real ones do."""

    def __init__(self, angle_deg: Signal) -> None:
        super().__init__({0x0B: 0x67})
        self._angle_deg = angle_deg

    def _sample(self) -> None:
        struct.pack_into(">H", self.registers, 0x0C, round(self._angle_deg() / 360 * 4096) % 4096)
