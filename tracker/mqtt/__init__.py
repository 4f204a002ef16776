"""Publishing to an MQTT broker, and listening to it."""
