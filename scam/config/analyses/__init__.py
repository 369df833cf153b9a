"""Schema of the analyses, one module for each section."""
