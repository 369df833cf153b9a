"""Finding the column, such as cv, that goes with a series when the YAML names none."""

from collections.abc import Collection

from scam.inputs.remarks import Remarks, Topic
from scam.inputs.tables import headers
from scam.inputs.tables.table import Table

SIDE_COLUMNS = ("cv", "sd", "sample_size")


def _parts(table: Table, columns: Collection[int]) -> set[str]:
    parts = (part for i in columns for part in table.parts[i])
    return {headers.normalise(part) for part in parts if not headers.is_unit(part)}


def side_column(table: Table, name: str, series: set[int], remarks: Remarks) -> str | None:
    """The full heading of the column ``name`` that belongs to the columns ``series``, if any.

    Under a header of several rows, "Survey cv" is no CV of "Landings t".
    """
    sides = {i for side in SIDE_COLUMNS for i in table.under(side)}
    others = [
        i
        for i, label in enumerate(table.columns)
        if i not in series | sides
        and not (table.axis.is_key_name(label) or headers.is_total(label) and len(series) > 2)
        and not headers.heads_labels(label)
    ]
    own, theirs, found = _parts(table, series), _parts(table, others), table.under(name)
    shared: dict[int, int] = {}
    for i in found:
        parts = _parts(table, [i]) - {name}
        leads = headers.normalise(table.parts[i][0]) == name
        # Words under the name describe it, unless they tell several such columns or series apart.
        if parts <= own or (leads and len(found) == 1 and not (parts - own) & theirs):
            shared[i] = len(parts & own)
    if best := [i for i in shared if shared[i] == max(shared.values())]:
        return table.headings[best[0]] if len(best) == 1 else name
    if len(found) == 1 and not others:
        text = f"{table.line} {table.listed(found)} (taken for the {name} of the only series)"
        remarks.add(Topic.DOUBTFUL, text, table.name)
        return table.headings[found[0]]
    return None


def not_its_own(table: Table, *names: str) -> str:
    """For an error, the columns with these names that stand under another heading."""
    found = [i for name in names for i in table.under(name)]
    return f" (it has {table.listed(found)}; name one in full to use it)" if found else ""
