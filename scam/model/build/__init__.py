"""From a configuration and its stock to the model's structure, data and parameters. No JAX."""
