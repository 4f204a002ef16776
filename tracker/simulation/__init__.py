"""The shipped controller against the rig: weather, scenarios, the runner and its reports."""
