"""Publishing on LSL: a source exactly, or as an amplifier's connector would, quirks and all."""
