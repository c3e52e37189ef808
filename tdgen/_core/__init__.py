"""What every topic stands on: arrays, units, errors, coordinates, compiling, and fields."""
