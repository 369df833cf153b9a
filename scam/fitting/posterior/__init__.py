"""The posterior density and its priors."""
