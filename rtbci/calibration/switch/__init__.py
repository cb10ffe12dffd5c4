"""Calibrating and scoring the brain switch."""
