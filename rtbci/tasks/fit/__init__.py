"""The check, in under a minute, that a profile still fits its person."""
