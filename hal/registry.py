"""Every driver, by its `type` in the config. A new driver is one file and one line here."""

from hal.drives.h_bridge import HBridgeSettings
from hal.feedback.pulses import PulsesSettings
from hal.feedback.timed import TimedSettings
from hal.sensors.mock import MockSensorSettings
from hal.sensors.mqtt import MqttSensorSettings
from hal.settings import DriveSettings, FeedbackSettings, SensorSettings

DRIVES: dict[str, type[DriveSettings]] = {
    "h_bridge": HBridgeSettings,
}

FEEDBACKS: dict[str, type[FeedbackSettings]] = {
    "pulses": PulsesSettings,
    "timed": TimedSettings,
}

SENSORS: dict[str, type[SensorSettings]] = {
    "mock": MockSensorSettings,
    "mqtt": MqttSensorSettings,
}
