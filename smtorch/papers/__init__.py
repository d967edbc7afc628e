"""What each paper says: the types of claims, and a folder per paper."""
