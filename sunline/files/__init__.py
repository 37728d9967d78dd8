"""The one reader for the files that people type."""
