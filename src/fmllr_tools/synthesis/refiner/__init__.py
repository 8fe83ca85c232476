"""The refiner: a small network that puts back the detail which averaging removes."""
