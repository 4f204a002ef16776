"""Irradiance, wind and temperature sources, one a file. `hal.registry` names them."""
