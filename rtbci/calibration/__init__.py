"""Fitting decoders to a person, and scoring them on data that the fit never saw."""
