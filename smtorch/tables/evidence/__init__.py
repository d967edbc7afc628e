"""Checks on a reading, from the columns that it left unused and from the hand itself."""
