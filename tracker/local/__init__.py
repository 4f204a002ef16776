"""Reading and commanding the running service over a Unix socket, with no broker."""

from tracker.local.client import Client

__all__ = ["Client"]
