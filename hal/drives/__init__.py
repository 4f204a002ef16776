"""Motor drivers, one a file. `hal.registry` names them."""
