"""First set-up of a tracker, one step at a time, with its owner watching."""
