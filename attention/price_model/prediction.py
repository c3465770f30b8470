"""The price model's prediction: least squares of the outcome's normal score on x, over all earlier days."""

import numpy as np

from attention.arrays import FloatArray
from attention.price_model.scores import scores_of
from attention.price_model.walk import Step, Walk

_COEFFICIENTS = "prediction"


class Predictor:
    """Follows a walk, and predicts each day's outcome from the outcomes that were known at its close."""

    def __init__(self, walk: Walk) -> None:
        # An outcome arrives some days late, so as many sets of coefficients wait their turn.
        delay = walk.design.horizon + walk.design.overlap - 1
        self._arrays = walk.state.arrays
        self._arrays.setdefault(_COEFFICIENTS, np.zeros((delay, walk.width)))

    def follow(self, step: Step) -> FloatArray:
        """Return the prediction for each of the day's stocks, 0 outside its rows, and learn from the day.

        The update is that of recursive least squares. It keeps the coefficients equal to G⁻¹ s, where s adds
        up x'y.
        """
        waiting, known = self._arrays[_COEFFICIENTS], step.day.known
        prediction, newest = step.x.times(waiting[0]), waiting[-1]
        if known.any():
            fitted = prediction if len(waiting) == 1 else step.x.times(newest)
            ranks = step.day.outcome_ranks[None]
            (y,) = scores_of(ranks, np.array([np.count_nonzero(known)]), np.empty(ranks.shape))
            newest = newest + step.solve(step.x.moments((y - fitted) * known))
        self._arrays[_COEFFICIENTS] = np.vstack([waiting[1:], newest])
        return prediction
