"""The file that says how likely each of a model's variables is to have an effect."""

from pathlib import Path

import numpy as np

from bayesnc.data.columns.column import Column
from bayesnc.data.numbers import parse_amount
from bayesnc.data.reader import read_table
from bayesnc.data.rows import Layout
from bayesnc.data.table import name_key, tidy
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import InputError, suggestion


def read_prior_weights(path: Path, columns: list[Column]) -> Floats:
    """One for each term, from rows of a name and a weight. A category's weight is that of each of its levels."""
    try:
        table = read_table(path, [], Layout(no_header=True, as_text=("1",)), [])
    except InputError:  # as for a file that names its columns. Any other error comes again
        table = read_table(path, [], Layout(), [])
    if len(table.names) not in (2, 3):
        raise InputError(f"{path}: prior weights take two columns, a variable's name and its weight")
    terms = [(column.name, term) for column in columns for term in column.terms]
    places: dict[str, list[int]] = {}
    for j, names in enumerate(terms):
        for name in set(names):
            places.setdefault(name, []).append(j)
    keys = {name_key(name): name for name in places}
    weights = np.full(len(terms), np.nan)
    named, weighted = len(table.names) - 2, len(table.names) - 1  # R writes its row names before them
    for row, (name, text) in enumerate(zip(table.texts(named), table.texts(weighted), strict=True)):
        amount = parse_amount(text, ".") or parse_amount(text, ",")
        name = tidy(name) if tidy(name) in places else keys.get(name_key(name), name)
        if row == 0 and amount is None and name not in places:
            continue  # a header
        if name not in places:
            raise table.error(row, named, f"the model has no variable {name!r}; {suggestion(name, places)}")
        if amount is None or not 0 <= amount.value < np.inf:
            raise table.error(row, weighted, f"a prior weight is a number, zero or more, and not {text!r}")
        if not np.isnan(weights[places[name]]).all():
            raise table.error(row, named, f"{name!r} already has a weight")
        weights[places[name]] = amount.value
    return np.nan_to_num(weights, nan=1.0)
