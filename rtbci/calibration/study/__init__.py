"""One calibration over many people and seeds."""
