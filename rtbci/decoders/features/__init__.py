"""Motor imagery, from a selection of AR and wavelet features."""
