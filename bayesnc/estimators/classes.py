"""What the two classifiers share: how they take labels, and how they turn log odds into predictions."""

from typing import Any

import numpy as np
from scipy.special import expit, log_expit
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets

from bayesnc.estimators.base import LinearModel
from bayesnc.solver.data import Data
from bayesnc.solver.family import BINOMIAL
from bayesnc.support.arrays import Floats
from bayesnc.support.errors import InputError, listing


class TwoClasses(ClassifierMixin, LinearModel):
    """A logistic model. A subclass has `decision_function`, which gives the log odds of the second class."""

    _family = BINOMIAL

    def predict_proba(self, X: Any) -> Floats:
        """Give each class's probability.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            New rows.

        Returns
        -------
        ndarray of shape (n_samples, 2)
            In the order of `classes_`.
        """
        return expit(np.outer(self.decision_function(X), [-1, 1]))

    def predict_log_proba(self, X: Any) -> Floats:
        """Give the logarithm of each class's probability, with all its digits where that is near 0.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            New rows.

        Returns
        -------
        ndarray of shape (n_samples, 2)
            In the order of `classes_`.
        """
        return log_expit(np.outer(self.decision_function(X), [-1, 1]))

    def predict(self, X: Any) -> np.ndarray:
        """Predict the likelier class.

        Parameters
        ----------
        X : {array-like, sparse matrix} of shape (n_samples, n_features)
            New rows.

        Returns
        -------
        ndarray of shape (n_samples,)
            Labels from `classes_`.
        """
        is_event = self.decision_function(X) > 0
        return self.classes_[is_event.astype(int)]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def _data(self, X: Any, y: Any, sample_weight: Any) -> Data:
        data = super()._data(X, y, sample_weight)
        if np.unique(data.y[data.row_weights > 0]).size < 2:
            raise InputError("y has only one class among its rows of non-zero weight: give rows of both classes")
        return data

    def _response(self, y: np.ndarray) -> Floats:
        check_classification_targets(y)
        self.classes_ = np.unique(y)
        if self.classes_.size > 2:
            raise InputError(
                f"Only binary classification is supported, and y has {self.classes_.size} classes "
                f"({listing(self.classes_)}): join some of them, or use scikit-learn's OneVsRestClassifier"
            )
        return self._known_response(y)

    def _known_response(self, y: np.ndarray) -> Floats:
        if not np.isin(y, self.classes_).all():
            raise InputError(f"y has labels other than {listing(self.classes_)}")
        return (y == self.classes_[-1]).astype(np.float64)
