"""Making XLA quick: the compile cache, vectorising and threads. No statistics."""
