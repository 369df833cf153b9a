"""Mortality from the returns of recruited fish: by regression, and by likelihood."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from scam.classical.inputs.reader import SectionReader
from scam.classical.inputs.tagging import Columns, Releases
from scam.classical.kernels import tags
from scam.classical.methods.common import call, long_table
from scam.config.classical.tags import Tagging
from scam.wording import some


def adjust_for_taggers(releases: Releases, columns: Columns) -> tuple[Releases, pd.DataFrame]:
    """Scale each tagger's releases by their recovery rate over the reference tagger's."""
    tagged, recovered, reference = columns["tagged"], columns["recovered"], columns["reference"]
    rate = recovered / tagged
    adjusted = tagged * rate / rate[reference]
    counts = np.column_stack([recovered, tagged - recovered])
    tests = [
        (np.nan, np.nan) if i == j else stats.chi2_contingency(counts[[i, j]], correction=False)[:2]
        for i, j in enumerate(reference)
    ]
    table = pd.DataFrame(columns).drop(columns=["release", "reference"])
    table = table.assign(recovery_rate=rate, adjusted_tagged=adjusted)
    table[["chi_square", "p_value"]] = np.array(tests)
    change = np.bincount(columns["release"], adjusted - tagged, len(releases.tagged))
    return replace(releases, tagged=releases.tagged + change), table


class Returns:
    """The releases, with the years that give each one's Z."""

    def __init__(self, reader: SectionReader, releases: Releases) -> None:
        self.reader, self.releases = reader, releases
        self.options: Tagging = reader.options
        self.seen = np.isfinite(releases.recovered)
        self.recovered = np.nan_to_num(releases.recovered)
        self.years = 1 + np.arange(self.seen.shape[1])
        first = releases.first_year[:, None]
        after = first + self.options.years_used
        self.used = self.seen & (self.years >= first) & (self.years < after)
        young = (self.used.sum(axis=1) < 2) & (releases.first_year > 0)
        self.chosen = (releases.first_year > 0) & ~young
        if names := some(releases.names(young)):
            reader.warnings.append(f"Left out of the mean, with under two years to use: {names}.")
        if aside := releases.names(releases.first_year == 0):
            reader.basis.append(f"With a first_year of 0, the mean leaves out {some(aside)}.")
        if not self.chosen.any():
            raise reader.fault("releases", "no release has two years of returns to use; add some")
        self.line = call(tags.recovery_line, self.recovered, releases.weights * self.used)
        self.z = np.where(np.isnan(releases.z), -self.line.slope, releases.z)
        few = ((self.recovered * self.used > 0).sum(axis=1) < 2) & np.isnan(releases.z)
        self._refuse(few, "has returns in fewer than two of the years used, so it gives no Z")
        self._refuse(~(self.z > 0), "has returns that do not fall with time, so it gives no Z")

    def _refuse(self, bad: np.ndarray, text: str) -> None:
        if names := self.releases.names(bad & self.chosen):
            remedy = "check it, or set its first_year to 0"
            raise self.reader.fault("releases", *(f"{name} {text}; {remedy}" for name in names))

    def at_large(self, loss: float) -> np.ndarray:
        """The tags that are alive, and would be reported if caught."""
        tagged = self.releases.tagged * (1 - loss) * self.options.reporting_rate
        if names := self.releases.names(self.recovered.sum(axis=1) >= tagged):
            text = f"returned more tags than a loss of {loss:g} and the reporting rate leave"
            remedy = "check its counts, or lower the loss"
            raise self.reader.fault("releases", *(f"{name} {text}; {remedy}" for name in names))
        return tagged

    def by_release(self, loss: float) -> pd.DataFrame:
        """Z, u, F and M of each chosen release."""
        releases, tagged = self.releases, self.at_large(loss)
        found = call(tags.tag_mortality, tagged, self.recovered, self.used, self.z)
        self._refuse(~found.found, "has no first-year mortality that fits its later returns")
        table = pd.DataFrame(
            {
                "area": releases.area,
                "release_year": releases.year,
                "tagged": releases.tagged,
                "type_c": releases.first_year == 2,
                "z": self.z,
                "z_se": np.where(np.isnan(releases.z), self.line.slope_se, np.nan),
                "first_year_z": found.first_z,
                "exploitation_rate": found.u,
                "f": found.f,
                "natural_mortality": found.m,
            }
        )
        return table[self.chosen].reset_index(drop=True)

    def recoveries(self) -> pd.DataFrame:
        line, used = self.line, self.used & self.chosen[:, None]
        with np.errstate(all="ignore"):
            fitted = np.exp(line.intercept[:, None] + line.slope[:, None] * (self.years - 1))
        return self._by_cell(self.seen, used=used, fitted=np.where(used, fitted, np.nan))

    def _by_cell(self, kept: np.ndarray, **columns: np.ndarray | str) -> pd.DataFrame:
        table = long_table(
            {"release": range(len(self.z)), "year_at_large": self.years},
            area=self.releases.area[:, None],
            release_year=self.releases.year[:, None],
            recovered=self.recovered,
            **columns,
        )
        return table[kept.ravel()].drop(columns="release").reset_index(drop=True)

    def _sets(self) -> dict[str, np.ndarray]:
        return {"chosen": self.chosen} | ({} if self.chosen.all() else {"all": self.seen[:, 0]})

    def checks(self) -> pd.DataFrame:
        """Ahrenholz's other estimates: one scaled regression, and none of the refinements."""
        tagged, rows = self.at_large(self.options.tag_loss), []
        line = call(tags.recovery_line, self.recovered, np.ones(self.seen.shape))
        last_return = np.where(self.recovered > 0, self.years, 0).max(axis=1)
        returned = self.seen & (self.years <= last_return[:, None])
        simple = call(tags.tag_mortality, tagged, self.recovered, returned, -line.slope)
        for name, members in self._sets().items():
            if (members := members & (line.slope < 0)).any():
                means = [x[members].mean() for x in (-line.slope, simple.u, simple.f, simple.m)]
                rows.append([f"unweighted, {name} releases", *means, members.sum()])
        columns = ["method", "z", "exploitation_rate", "f", "natural_mortality", "release_count"]
        return pd.DataFrame(rows + self._pooled(tagged), columns=columns)

    def _pooled(self, tagged: np.ndarray) -> list[list]:
        type_c = bool((self.releases.first_year[self.chosen] == 2).any())
        later = (self.years > type_c) & (self.years <= type_c + self.options.years_used)
        members = self.chosen & self.seen[:, later].all(axis=1)
        recovered, used = self.recovered[members], self.used[members]
        scale = 1e4 / (recovered * used).sum(axis=1).clip(1e-300)
        scaled, points = recovered * scale[:, None], used & (recovered > 0)
        if members.sum() < 2 or points.sum() < 3 or not points.any(axis=1).all():
            return []
        line = stats.linregress((used.cumsum(axis=1) - 1)[points], np.log(scaled[points]))
        z = -line.slope + line.stderr * stats.t.ppf(0.975, points.sum() - 2) * np.array([0, -1, 1])
        totals = (np.full(3, tagged[members] @ scale), np.tile(scaled.sum(axis=0), (3, 1)))
        found = call(tags.tag_mortality, *totals, np.tile(later, (3, 1)), z)
        names = ["scaled", *(f"scaled, at the {end} 95% limit of Z" for end in ("lower", "upper"))]
        return [
            [name, z[i], found.u[i], found.f[i], found.m[i], members.sum()]
            for i, name in enumerate(names)
            if found.found[i] and z[i] > 0
        ]

    def _which_f(self, model: str) -> np.ndarray:
        release, year = np.indices(self.seen.shape)
        labels = {
            "one_f": 0 * year,
            "f_by_release": release,
            "f_by_calendar_year": self.releases.year[:, None] + year,
            "own_first_year_f": np.where(year == 0, release + 1, 0),
        }[model]
        return np.unique(labels, return_inverse=True)[1].reshape(labels.shape)

    def likelihoods(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Each multinomial model's M, with its overdispersion, and its expected recoveries."""
        options, rows, cells, lost = self.options, [], [], []
        designs = {model: self._which_f(model) for model in options.likelihood}
        size = max(which.max() for which in designs.values()) + 1
        kept = (1 - options.tag_loss) * options.reporting_rate
        counts = self.releases.tagged, self.recovered
        for model, which in designs.items():
            for name, members in self._sets().items():
                seen = self.seen & members[:, None]
                free = np.isin(np.arange(size), which[seen])
                fit, expected, pearson = call(tags.fit_recoveries, *counts, seen, which, free, kept)
                m, degrees = np.exp(fit.parameters[0]), seen.sum() - free.sum() - 1
                relative_se = np.sqrt(abs(fit.covariance[0, 0]))
                why = ""
                if degrees <= 0:
                    why = "as many parameters as counts"
                elif m < 1e-4:
                    why = "M runs to 0"
                elif not (fit.converged and relative_se < 10):
                    why = "the returns cannot tell M from F"
                if why:
                    lost.append(f"{model} on {name} releases ({why})")
                    continue
                dispersion = pearson / degrees
                se = m * relative_se
                fitness = [degrees, dispersion, stats.chi2.sf(pearson, degrees), members.sum()]
                rows.append([model, name, m, se * np.sqrt(max(dispersion, 1)), se, *fitness])
                cells.append(self._by_cell(seen, model=model, releases=name, expected=expected))
        columns = ["model", "releases", "natural_mortality", "se", "multinomial_se"]
        columns += ["degrees_of_freedom", "overdispersion", "p_value", "release_count"]
        if lost:
            self.reader.warnings.append(
                f"A likelihood that does not determine M is left out: {'; '.join(lost)}."
            )
        nothing = self._by_cell(self.seen & False, model="", releases="", expected=self.recovered)
        return pd.DataFrame(rows, columns=columns), pd.concat(cells or [nothing], ignore_index=True)
