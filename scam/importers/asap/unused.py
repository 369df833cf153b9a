"""The fields of an ASAP3 file that an import leaves out, or reads as codes."""

from collections.abc import Iterator

from scam.importers.asap.reader import AsapFile
from scam.importers.asap.records import AsapParameter
from scam.importers.draft import Draft


def _parameters(file: AsapFile) -> Iterator[tuple[str, AsapParameter]]:
    """Each parameter of the fleets and indices in use, with its subject."""
    yield from (("fleet selectivity", row) for block in file.blocks for row in block.parameters)
    for fleet in file.fleets:
        yield "first-year F", fleet.first_f
        yield "F deviations", fleet.f_deviations
    for index in file.used_indices:
        yield from (("index selectivity", row) for row in index.selectivity.parameters)
        yield "catchability", index.catchability
        yield "catchability deviations", index.catchability_deviations
    yield "first-year numbers", file.first_numbers
    yield "the stock-recruit scaler", file.scaler
    yield "steepness", file.steepness


def _note_codes(file: AsapFile, draft: Draft) -> None:
    no_cv = "A CV of 0 or less is taken as 100, as in ASAP3, so it gives almost no weight: {}."
    for fleet in file.fleets:
        draft.note_years(no_cv, fleet.name, (fleet.catch.cv <= 0) & (fleet.catch.total > 0))
        discarded = (fleet.discards.total > 0) & fleet.proportion_released.any(axis=1)
        draft.note_years(no_cv, f"{fleet.name}'s discards", (fleet.discards.cv <= 0) & discarded)
    for index in file.used_indices:
        draft.note_years(no_cv, index.name, (index.cv <= 0) & (index.total > 0))
        zero = "An index value of 0 counts as missing, as in ASAP3: {}."
        draft.note_years(zero, index.name, index.total == 0)
        if not index.fit_composition and (index.at_age > 0).any():
            draft.note("The ages of {} are switched off in the file, and are left out.", index.name)
        if index.linked_fleet is not None:
            draft.note("A fleet's selectivity replaces the file's own table for {}.", index.name)
    if file.recruitment_deviations.is_penalised:
        draft.note_years(no_cv, "recruitment", file.recruitment_cv <= 0)
    for subject, row in _parameters(file):
        if row.weight and row.phase <= 0:
            draft.note(
                "A penalty on a fixed value has no effect, in ASAP3 either, and is left out: {}.",
                subject,
            )
        elif row.weight and row.cv <= 0:
            draft.note(no_cv, f"the penalty on {subject}")


def note_unused(file: AsapFile, matrices: set[int], draft: Draft) -> None:
    """Name what is not carried over. ``matrices`` are the weight matrices that were written."""
    _note_codes(file, draft)
    unused = {
        "Indices that the file switches off": [i.name for i in file.indices if not i.used],
        "Selectivity blocks that no fleet uses": [str(n + 1) for n in file.unused_blocks],
        "Weight matrices that the fit does not use": [
            str(n + 1) for n in range(len(file.weight_matrices)) if n not in matrices
        ],
    }
    for what, names in unused.items():
        if names:
            draft.note(f"{what} are left out: {', '.join(names)}.")
    for enabled, section in [(file.has_projection, "projection"), (file.has_mcmc, "mcmc")]:
        if enabled:
            draft.note(
                f"The file's {section} settings are not carried over; add the section `{section}`."
            )
    draft.note(
        "Guesses and phases for F, catchability, the stock-recruit scale and first-year numbers "
        "serve here only to fix a value or centre a penalty: the search starts from the data. "
        "ASAP3's wide bounds on them are left out, so an ASAP3 run that ended on one of those, or "
        "in a worse minimum, is not reproduced. Nor is a reference point at the end of ASAP3's "
        "search, which for F_MSY is a fully selected F of 3."
    )
