"""Modes and priorities, axis motion and the safety gate. Time and hardware are passed in."""
