"""Causal signal stages. Any way of cutting a signal into chunks gives the same output."""
