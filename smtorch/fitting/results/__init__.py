"""A fit as tidy tables, saved and loaded."""
