"""The catch and the surveys as series: their tables, catchabilities and errors."""

from typing import Any

import numpy as np

from scam.config.series import AT_AGE
from scam.importers.draft import Draft
from scam.importers.sam.cells import extra_sd
from scam.importers.sam.config_file import NONE
from scam.importers.sam.configuration import Configuration
from scam.importers.sam.fleets import table_stem
from scam.importers.sam.groups import Group, by_age, group, labelled, note_idle
from scam.wording import counted

_MEASURES = {0: "spawning_output", 2: "fishable_biomass", 5: "biomass"}
_CORRELATIONS = {"ID": "none", "AR": "ar1", "US": "unstructured"}


def _given(**settings: Any) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if value}


class Series:
    """Each fleet's settings. Rows count from 0, which is the catch."""

    def __init__(self, sam: Configuration, draft: Draft) -> None:
        self.sam, self.draft, self.fleets = sam, draft, sam.fleets
        rows = range(len(sam.fleets))
        self.measures = [self._measure(row) for row in rows]
        self.correlations = self._correlations()
        self._require("keyVarObs", sam.matrix("keyVarObs"), rows)
        self.sd = self._groups("keyVarObs", rows)
        self.link = self._groups("predVarObsLink", rows, optional=True)
        self.catchability = self._groups("keyLogFpar", rows[1:])
        # SAM gives no power to an index of total biomass.
        powered = [row for row in rows[1:] if self.measures[row] != "biomass"]
        self.power = self._groups("keyQpow", powered, optional=True)
        linked = [row for row in rows if self.correlations[row] == "ar1"]
        self._require("keyCorObs", sam.matrix("keyCorObs", pairs=True, optional=True), linked)
        self.distance = self._groups("keyCorObs", linked, optional=True)
        self.extra_sd = extra_sd(sam, draft)

    def _measure(self, row: int) -> str:
        if not (fleet := self.fleets[row]).is_biomass:
            return AT_AGE
        word = self.sam.by_fleet("keyBiomassTreat")[row]
        if word.is_none:
            raise word.error(
                f"is {word.text} for {fleet.title}, which has no ages; write 0 for spawning "
                "biomass, 2 for fishable biomass or 5 for total biomass"
            )
        return _MEASURES[word.whole()]

    def _correlations(self) -> list[str]:
        if all(word.text == "ID" for word in self.sam.entries.optional("obsCorStruct").words):
            return ["none"] * len(self.fleets)
        return [
            _CORRELATIONS[word.text] if len(fleet.ages) > 1 else "none"
            for word, fleet in zip(self.sam.by_fleet("obsCorStruct"), self.fleets, strict=True)
        ]

    def _own(self, row: int, pairs: bool) -> tuple[np.ndarray, np.ndarray]:
        """A fleet's columns and ages. A pair of ages goes by its younger."""
        end = -1 if pairs else None
        return self.sam.columns(self.fleets[row])[:end], self.fleets[row].ages[:end]

    def _require(self, name: str, keys: np.ndarray, rows: range | list[int]) -> None:
        pairs = name == "keyCorObs"
        for row in rows:
            columns, ages = self._own(row, pairs)
            if (lacking := keys[row, columns] == NONE).any():
                where = counted("age", ages[lacking]) if len(ages) else "the first column"
                raise self.sam.row_error(
                    name,
                    row,
                    f"{self.fleets[row].title} has no key at {where}{' and the next' * pairs}; "
                    + (
                        "with AR, give one to each pair of its neighbouring ages"
                        if pairs
                        else "give one, or if the R script drops those data, drop them from "
                        + self.fleets[row].file
                    ),
                )

    def _groups(
        self, name: str, rows: range | list[int], *, optional: bool = False
    ) -> list[list[Group | str]]:
        """Each fleet's groups under an entry that acts on the fleets in ``rows``."""
        pairs = name == "keyCorObs"
        series = []
        for row, keys in enumerate(self.sam.matrix(name, pairs=pairs, optional=optional)):
            columns, ages = self._own(row, pairs)
            idle = keys != NONE
            idle[columns] &= row not in rows
            idle &= ~np.isin(self.sam.ages[: len(keys)], self.sam.uncaught) | (row > 0)
            note_idle(self.draft, name, self.fleets[row].name, self.sam.ages[: len(keys)][idle])
            series.append(by_age(keys[columns], ages) if row in rows else [])
        return labelled(name, series)

    def errors(self, row: int) -> dict[str, Any]:
        return _given(
            sd=self.sd[row] != [{}] and self.sd[row],
            correlation=self.correlations[row] != "none" and self.correlations[row],
            distance=self.distance[row],
            extra_sd=self.extra_sd[row],
            variance_link=self.link[row],
        )

    def table(self, row: int) -> dict[str, Any]:
        """Write a fleet's values, with a row for each year that it declares and no other."""
        fleet, draft, stem = self.fleets[row], self.draft, table_stem(row)
        if zeros := int((fleet.values == 0).sum()):
            text = "As in SAM, an observation of 0 counts as missing: {}."
            draft.note(text, f"{zeros} in {fleet.name}")
        if fleet.is_biomass:
            index = np.where(fleet.values > 0, fleet.values, np.nan)[:, 0]
            file = draft.yearly(stem, years=fleet.years, index=index)
        else:
            plus = self.sam.plus[row] and (row > 0 or fleet.ages[-1] == draft.ages[-1])
            file = draft.part_table(stem, fleet.years, fleet.ages, fleet.values, plus)
        return {"file": file, "measure": self.measures[row]}

    def ages(self, row: int) -> dict[str, Any]:
        """Only a survey's plus group takes in older ages."""
        first, last = self.fleets[row].ages[[0, -1]]
        pools = row > 0 and self.sam.plus[row] and last < self.sam.ages[-1]
        return {"first": first, "last": last, **_given(plus=bool(pools))}

    def _scale(self, row: int) -> dict[str, Any]:
        """Catchability and its power."""
        fleet, groups, power = self.fleets[row], self.catchability[row], self.power[row]
        absolute = self.sam.matrix("keyLogFpar")[row, self.sam.columns(fleet)] == NONE
        if absolute.any():
            where = "" if fleet.is_biomass else f" at {counted('age', fleet.ages[absolute])}"
            self.draft.note(
                "Where $keyLogFpar has no key, catchability is fixed at 1, as in SAM: {}.",
                fleet.name + where,
            )
        if not fleet.is_biomass:
            fixed = [{**group(ages=fleet.ages[absolute]), "fixed": 1}] * bool(absolute.any())
            return _given(catchability_at_age=groups + fixed, power_at_age=power)
        return _given(
            catchability=int(absolute.any()),
            catchability_at_age=groups != [{}] and groups,
            **{"catchability_power": {"start": 1}} if power == [{}] else {"power_at_age": power},
        )

    def index(self, row: int) -> dict[str, Any]:
        fleet, measure = self.fleets[row], self.measures[row]
        settings = self.table(row)
        if not fleet.is_biomass:
            settings["ages"] = self.ages(row)
        # Spawning and fishable biomass have their own times, whatever the survey's.
        if measure in (AT_AGE, "biomass"):
            settings["timing"] = fleet.timing
        return {**settings, **self._scale(row), "errors": self.errors(row)}
