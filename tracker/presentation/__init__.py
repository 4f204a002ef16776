"""The phrases and the look of plots that several commands share."""
