"""Position sources, one a file. `hal.registry` names them."""
