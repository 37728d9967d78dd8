"""Packets, table images, and the declarations from which their layouts derive."""
