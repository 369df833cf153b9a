"""Folders of Lowestoft (ICES) files."""
