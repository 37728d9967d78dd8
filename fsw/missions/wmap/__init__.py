"""WMAP's own laws: the scan, and the backups for lost wheels."""
