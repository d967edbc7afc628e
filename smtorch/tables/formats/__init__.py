"""A module per file format, each giving raw columns."""
