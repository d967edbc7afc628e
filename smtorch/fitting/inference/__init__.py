"""Over people: who is fitted, the choice of model, and statements about groups."""
