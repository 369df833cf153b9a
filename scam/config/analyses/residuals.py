"""Schema of the ``residuals`` section."""

from scam.config.base import Section, Seed


class Residuals(Section):
    """Pearson and one-step-ahead residuals of compositions; runs tests and RMSE of totals."""

    seed: Seed | None = None
    """One-step-ahead residuals are randomised. By default the file's `seed`."""
