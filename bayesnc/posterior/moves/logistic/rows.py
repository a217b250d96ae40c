"""What a chain of the logistic posterior keeps for each row."""

from typing import NamedTuple

from bayesnc.support.arrays import Floats, Integers


class LogisticRows(NamedTuple):
    """One chain's coefficients a, and its rows under the present ω."""

    signs: Floats  #: 1 for an event, and else -1
    weights: Floats
    roots: Floats  #: of the weights
    basis: Floats  #: F
    flat: Floats  #: a
    intercept: Floats  #: the a that adds one to every log odds; zeros if there is no intercept
    medians: Floats  #: of the anchors, if there is one
    sparse: Integers  #: the anchors that have one value in most rows
    orthonormal: Floats  #: Q, where the weighted F is QR
    triangle: Floats  #: R
    multipliers: Floats  #: of the view's rows: σ√(ω/w)
    working: Floats  #: the weighted working response, before F is projected out
    fitted: Floats  #: Xb
    margins: Floats  #: the log odds of each row's own class
    log_chances: Floats  #: and its log probability
