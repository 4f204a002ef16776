"""A web page for any number of trackers. It knows them only through MQTT."""
