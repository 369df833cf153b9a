"""Checks on the years that have recruitment deviations, and on the fishing before the first."""

from scam.cautions import minor
from scam.inputs.reading import Reader
from scam.inputs.stock import Stock
from scam.wording import listed


def check_window(reader: Reader) -> None:
    config, key = reader.config, "recruitment.deviation_years"
    recruitment, (first, last) = config.recruitment, config.deviation_span
    if last < first + recruitment.sum_to_zero and recruitment.has_deviations:
        text = f"leaves too few of {listed(reader.years)} to have deviations"
        reader.problem(key, f"{text}; widen it, or set recruitment.deviations: 0")
    elif (recruitment.recent_mean or 0) > max(last - first + 1, 0):
        text = f"is more than the {max(last - first + 1, 0)} years of {key}; lower it"
        reader.problem("recruitment.recent_mean", text)
    # Not errors, since a peel can take away the years that these are for.
    if recruitment.recent_mean and last == reader.years[-1]:
        reader.warn(minor(f"recruitment.recent_mean is not used, as no year follows {key}."))
    if recruitment.early_multiplier and first == reader.years[0] - config.initial.lead_in_years:
        reader.warn(minor(f"recruitment.early_multiplier is not used, as no year precedes {key}."))


def check_initial_fleets(reader: Reader, stock: Stock) -> None:
    """A fleet's first fitted F may be from long after the first year, if it began late."""
    initial, fished = reader.config.initial, stock.fished_years()
    if not initial.f_years or initial.f_fleets is not None:
        return
    began = dict(zip(reader.config.fleets, fished, strict=True))
    if late := [name for name, years in began.items() if years.any() and not years[0]]:
        reader.problem(
            "initial.f_years",
            f"{', '.join(late)} caught nothing in {stock.years[0]}, but would have a later F "
            "before it; list the fleets that fished then in initial.f_fleets",
        )
