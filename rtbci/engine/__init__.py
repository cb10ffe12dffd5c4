"""The loop that joins a source to its decoder and listeners."""
