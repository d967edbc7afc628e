"""From a lab's own files to one tidy trial table, and protocols as tables or YAML blocks."""
