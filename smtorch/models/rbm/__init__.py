"""De Filippo De Grazia et al. (2012): gain fields from unsupervised learning."""
