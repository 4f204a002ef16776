"""The status record: one flat object for MQTT, CSV, the dashboard and the command line."""

from tracker.status.record import Status, columns, field_names
from tracker.status.reporter import Reporter
from tracker.status.values import Record, iso_time

__all__ = ["Record", "Reporter", "Status", "columns", "field_names", "iso_time"]
