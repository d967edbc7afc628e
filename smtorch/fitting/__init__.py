"""Behavioural models, fitted to trial tables."""
