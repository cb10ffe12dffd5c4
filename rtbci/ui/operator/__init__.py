"""The operator's window: six steps from an amplifier to a participant typing."""
