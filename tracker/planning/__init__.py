"""What the `sun`, `plan` and `compare` commands work out and draw."""
