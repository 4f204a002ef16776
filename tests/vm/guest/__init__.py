"""What runs inside the guest, on Debian's Python alone. It imports nothing of the product."""
