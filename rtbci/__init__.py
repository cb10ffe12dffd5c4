"""Real-time EEG acquisition and a closed-loop brain-computer interface."""
