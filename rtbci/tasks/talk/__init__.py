"""Conversation on linked pages, which the speller, scanning and the hybrid all drive."""
