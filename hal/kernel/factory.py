"""A gpiozero pin factory on gpiod. Unlike the ones that gpiozero ships, it never polls."""

from collections.abc import Callable
from typing import Any

import gpiod
from gpiod.line import Bias, Direction, Edge, Value
from gpiozero.exc import PinInvalidFunction, PinPWMFixedValue, PinSetInput
from gpiozero.pins.local import LocalPiFactory, LocalPiPin

from hal.kernel.chip import claim, open_header, output_at
from hal.kernel.edges import EdgeFilter, edge_reader
from hal.kernel.pwm import OutputLine

_BIASES = {"up": Bias.PULL_UP, "down": Bias.PULL_DOWN, "floating": Bias.DISABLED}
_EDGES = {"both": Edge.BOTH, "rising": Edge.RISING, "falling": Edge.FALLING}
_SPI_HZ = 500_000  # gpiozero's, and well within an MCP3008's 1.35 MHz at 2.7 V.


class KernelFactory(LocalPiFactory):  # type: ignore[misc]
    """The pins of a Raspberry Pi's header."""

    def __init__(self) -> None:
        super().__init__()
        self.chip = open_header()
        self.pin_class = KernelPin

    def spi(self, port: int = 0, device: int = 0) -> Any:
        """The kernel's SPI device. gpiozero's needs a compiled library, or it takes the pins."""
        from periphery import SPI

        return SPI(f"/dev/spidev{port}.{device}", 0, _SPI_HZ)


class KernelPin(LocalPiPin):  # type: ignore[misc]
    """One pin. It is left as it is until it is first used, and keeps its level when closed."""

    keeps_level = True

    def __init__(self, factory: KernelFactory, info: Any) -> None:
        super().__init__(factory, info)
        self.when_lost: Callable[[int], None] | None = None
        """Called with the number of edges that the kernel had to drop."""
        self._request: gpiod.LineRequest | None = None
        self._output: OutputLine | None = None
        self._pull, self._edges = "floating", "both"
        self._bounce_s: float | None = None

    def close(self) -> None:
        request, output, self._request, self._output = self._request, self._output, None, None
        if request is None:
            return
        try:
            if output:
                output.close()
            else:
                edge_reader().forget(request)
        finally:
            request.release()

    def output_with_state(self, state: float) -> None:
        self.close()
        self._request = claim(self.factory.chip, self._number, output_at(bool(state)))
        self._output = OutputLine(self._request, self._number, bool(state))

    def input_with_pull(self, pull: str) -> None:
        self._pull = pull
        self._claim_input(Edge.NONE)

    def _claim_input(self, edges: Edge) -> gpiod.LineRequest:
        self.close()
        settings = gpiod.LineSettings(Direction.INPUT, edges, _BIASES[self._pull])
        self._request = claim(self.factory.chip, self._number, settings)
        return self._request

    def _get_function(self) -> str:
        return "output" if self._output else "input"

    def _set_function(self, value: str) -> None:
        if value == "output":
            self.output_with_state(False)
        elif value == "input":
            self._claim_input(Edge.NONE)
        else:
            raise PinInvalidFunction(f"{self} cannot be {value!r}")

    def _get_state(self) -> float:
        if self._output and 0 < self._output.duty < 1:
            return self._output.duty
        # For an output too, a Pi gives the level that is really on the pin.
        request = self._request or self._claim_input(Edge.NONE)
        return request.get_value(self._number) is Value.ACTIVE

    def _set_state(self, value: float) -> None:
        if not self._output:
            raise PinSetInput(f"{self} is not an output")
        self._output.set(float(value if self._output.frequency_hz else bool(value)))

    def _get_frequency(self) -> float | None:
        return self._output.frequency_hz if self._output else None

    def _set_frequency(self, value: float | None) -> None:
        if self._output:
            if not value:
                self._output.set(float(self._output.duty == 1))
            self._output.frequency_hz = value or None
        elif value:
            raise PinPWMFixedValue(f"{self} is not an output")

    def _get_pull(self) -> str:
        return self._pull

    def _set_pull(self, value: str) -> None:
        self.input_with_pull(value)

    def _get_bounce(self) -> float | None:
        return self._bounce_s

    def _set_bounce(self, value: float | None) -> None:
        self._bounce_s = value
        self._restart_event_detect()

    def _get_edges(self) -> str:
        return self._edges

    def _set_edges(self, value: str) -> None:
        self._edges = value
        self._restart_event_detect()

    def _restart_event_detect(self) -> None:
        if self.when_changed:
            self._enable_event_detect()

    def _enable_event_detect(self) -> None:
        # The kernel's own debounce rounds up to a jiffy, which would swallow a storm's pulses.
        # Ours needs both edges, or the bounce of a contact that opens would be another closure.
        request = self._claim_input(Edge.BOTH if self._bounce_s else _EDGES[self._edges])
        line = EdgeFilter(bool(self.state), self._bounce_s or 0.0, self._changed, self._lost)
        edge_reader().watch(request, line)

    def _disable_event_detect(self) -> None:
        if self._request and not self._output:
            self._claim_input(Edge.NONE)

    def _changed(self, at_s: float, level: bool) -> None:
        handler = self.when_changed
        if handler and self._edges != ("falling" if level else "rising"):
            handler(at_s, level)

    def _lost(self, count: int) -> None:
        if self.when_lost:
            self.when_lost(count)
