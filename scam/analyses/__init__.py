"""One module for each section of the YAML that starts from a fit, and sees only its face."""
