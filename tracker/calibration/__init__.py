"""Self-alignment: sightings of the sun, and the pointing model that is fitted to them."""
