"""The Recordings page: a list of them, and one under review."""
