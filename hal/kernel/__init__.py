"""The header's pins, through the kernel's GPIO device and the gpiod library."""
