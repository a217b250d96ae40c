"""The file that says how likely each of a model's variables is to have an effect."""

from pathlib import Path

import numpy as np

from bayesnc.support.arrays import Floats
from bayesnc.support.errors import InputError, suggestion
from bayesnc.tables.columns.column import Column
from bayesnc.tables.matrix import without_header
from bayesnc.tables.numbers import is_number, parse_amount
from bayesnc.tables.table import name_key, tidy


def read_prior_weights(path: Path, columns: list[Column]) -> Floats:
    """One for each term, from rows of a name and a weight. A category's weight is that of each of its levels."""
    table = without_header(path, as_text=("1",))
    terms = [(column.name, term) for column in columns for term in column.terms]
    places: dict[str, list[int]] = {}
    for j, names in enumerate(terms):
        for name in set(names):
            places.setdefault(name, []).append(j)
    keys = {name_key(name): name for name in places}
    columns_of_text = [table.texts(j) for j in range(len(table.names))]
    # Other columns, such as R's row names or a remark, are passed over: the weights are the last column of numbers.
    named = int(np.argmax([sum(name_key(text) in keys for text in texts) for texts in columns_of_text]))
    numeric = [j for j, texts in enumerate(columns_of_text) if j != named and any(map(is_number, texts))]
    if not numeric:
        raise InputError(f"{path}: prior weights take two columns, a variable's name and its weight")
    weighted = numeric[-1]
    weights = np.full(len(terms), np.nan)
    for row, (name, text) in enumerate(zip(columns_of_text[named], columns_of_text[weighted], strict=True)):
        amount = parse_amount(text, ".") or parse_amount(text, ",")
        name = tidy(name) if tidy(name) in places else keys.get(name_key(name), name)
        if name not in places and not is_number(text) and np.isnan(weights).all():
            continue  # a title or a header
        if name not in places:
            raise table.error(row, named, f"the model has no variable {name!r}; {suggestion(name, places)}")
        if amount is None or not 0 <= amount.value < np.inf:
            raise table.error(row, weighted, f"a prior weight is a number, zero or more, and not {text!r}")
        if not np.isnan(weights[places[name]]).all():
            raise table.error(row, named, f"{name!r} already has a weight")
        weights[places[name]] = amount.value
    return np.nan_to_num(weights, nan=1.0)
