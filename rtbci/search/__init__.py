"""Evolutionary searches. They know nothing of EEG."""
