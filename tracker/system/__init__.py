"""The operating system around the service: installation, systemd, logging and signals."""
