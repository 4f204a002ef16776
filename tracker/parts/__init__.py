"""Pieces of the service that may fail, and be retried, without ending the loop."""
