"""The MQTT spool: messages kept on disk until the broker has acknowledged them."""
