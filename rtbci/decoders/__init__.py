"""Decoders turn chunks of EEG into decisions. They read neither a clock nor a label."""
