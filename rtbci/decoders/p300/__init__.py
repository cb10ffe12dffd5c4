"""The P300 decoder: from flashes to scores, and from scores to a selection."""
