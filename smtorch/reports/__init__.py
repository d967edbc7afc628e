"""Plot style, HTML pages and terminal output."""
