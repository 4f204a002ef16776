"""I2C, SPI and Modbus, each read by a task of its own so that the control loop never waits."""
