"""Runs the claims' experiments and writes the report."""
