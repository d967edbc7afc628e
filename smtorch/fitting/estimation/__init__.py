"""For one person or one pool: a module per method."""
