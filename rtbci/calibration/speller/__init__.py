"""Calibrating and scoring the P300 speller."""
