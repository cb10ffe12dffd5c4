"""What the calibrations on cued trials share."""
