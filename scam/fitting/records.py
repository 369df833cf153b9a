"""What the face of a fit takes and gives. None of it depends on the kind of model."""

import json
import os
from dataclasses import dataclass
from typing import Any, NamedTuple, TypedDict

import numpy as np
import pandas as pd

Arrays = dict[str, np.ndarray]
RUN_SERIES = ("full_f", "mean_f", "recruits", "spawning_output", "biomass")
OBSERVATION, FIXED = "observation", "fixed input"
# A random walk can go anywhere. A simulated stock may pass the fit's own range by these factors.
WIDEST_F, WIDEST_RECRUITS = 10.0, 1000.0
FLAT_SD = "uniform on the standard deviation"  # a prior, in words


class Execution(TypedDict, total=False):
    """How a batch is run. No option changes its results.

    Attributes:
        workers: the size of a local Dask cluster; by default the batch runs in this process.
        scheduler: the address, or the client, of an existing Dask cluster.
        checkpoints: a folder that keeps each finished fit, so that a killed batch resumes.
        progress: whether to show a progress bar; true by default.
    """

    workers: int | None
    scheduler: Any
    checkpoints: str | os.PathLike[str] | None
    progress: bool


@dataclass(frozen=True)
class Run:
    """What is kept of one refit. If it could not be made at all, only ``row`` has anything.

    ``outcome`` has the ``years``, the ``estimate`` and ``se`` of each of ``RUN_SERIES``, and the
    values of the ``parameters``.
    """

    row: dict[str, Any]
    outcome: Arrays

    @property
    def converged(self) -> bool:
        return bool(self.row["converged"])

    @property
    def details(self) -> dict[str, Any]:
        """Its ``components``, its ``warnings``, and ``notes`` on what was left out of its model.

        It also has the counts and the ``basis`` of ``comparable.py``.
        """
        return json.loads(str(self.outcome.get("details", '{"components": {}, "notes": []}')))

    def series(self, name: str) -> pd.Series:
        return pd.Series(self.outcome["estimate"][RUN_SERIES.index(name)], self.outcome["years"])


class NewStocks(NamedTuple):
    """What is known of a self-test's replicates where each is a stock of its own.

    Attributes:
        truths: each one's true values, laid out as ``Replicates.draws`` is.
        set_aside: how many more stocks were drawn, and wandered too far to be used.
        on_bound: of the refits that converged, whether each has each parameter on a bound.
    """

    truths: Arrays
    set_aside: int
    on_bound: pd.DataFrame


class Replicates(NamedTuple):
    """Refits to simulated data.

    Attributes:
        runs: every replicate's row of runs.csv.
        draws: of those that converged, the ``parameters`` (replicates, parameters), each series
            (replicates, years) and each reference point, which is NaN where it does not exist.
        errors: if they were asked for, the standard errors of the points and of ``RUN_SERIES``,
            which are then the only ``draws``.
        inputs: the values of each fixed input that was redrawn, for those replicates.
        sources: in words, the model's penalties and priors that can be drawn anew.
        undrawn: the parameters whose priors cannot.
        stocks: None if every replicate is of the fitted stock.
    """

    runs: pd.DataFrame
    draws: Arrays
    errors: Arrays
    inputs: Arrays
    sources: list[str]
    undrawn: list[str]
    stocks: NewStocks | None = None


class Posterior(NamedTuple):
    """``draws`` as in ``Replicates`` and the sampler's ``statistics``, one chain after another."""

    draws: Arrays
    statistics: Arrays
    priors: pd.DataFrame


class Prediction(NamedTuple):
    """An index through the year that is forecast, from the first year that it was fitted."""

    series: str
    years: np.ndarray
    observed: np.ndarray  # NaN where it is not fitted
    predicted: np.ndarray
    median: float  # of the last year's observation
    constant: float  # is added before logarithms are taken
    age: int | None = None  # for an index at age, which has one of these for each


class Forecast(NamedTuple):
    """A peel's predictions, if it converged, and whether the year's landings could be taken."""

    run: Run
    indices: list[Prediction]
    landed: bool = True


class Rows(NamedTuple):
    """Elasticities of one series. The other arrays broadcast against them, or are NaN."""

    series: str
    kind: str
    elasticity: Any
    year: Any = np.nan
    age: Any = np.nan
    length: Any = np.nan
