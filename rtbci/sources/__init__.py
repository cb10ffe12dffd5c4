"""Where EEG comes from."""
