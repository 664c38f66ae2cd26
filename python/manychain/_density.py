"""A model's log density, for other algorithms to use."""

import math
from typing import TYPE_CHECKING, Any

from . import _native
from ._errors import InputError
from ._model import Data, Path, open_model

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray


class Density:
    """A model's log density on the unconstrained scale, with its Jacobian and every constant.

    It is compiled once, and evaluated in float64 on the CPU. `model` and `data` are as for `sample`,
    and `seed` is that of random transformed data.
    """

    __module__ = "manychain"

    def __init__(self, model: Path, data: Data = None, *, seed: int = 0) -> None:
        self._evaluator = _native.Evaluator(open_model(model, data), seed)
        self._coordinates = tuple(self._evaluator.coordinates())

    @property
    def coordinates(self) -> tuple[str, ...]:
        """The name of each coordinate of a point."""
        return self._coordinates

    def __call__(self, points: "ArrayLike") -> tuple[Any, "NDArray[Any]"]:
        """The log density and its gradient at a point, or at each of an array of points.

        The last axis holds the coordinates. Where the model rejects, they are -inf and NaN.
        """
        import numpy as np

        array = np.asarray(points, np.float64)
        if array.shape[-1:] != (len(self._coordinates),):
            raise InputError(
                f"the points have the shape {array.shape}, but its last axis must hold the "
                f"model's {len(self._coordinates)} coordinates on the unconstrained scale"
            )
        leading = array.shape[:-1]
        values, gradients = self._evaluator.evaluate(array.tobytes(), math.prod(leading))
        gradient = np.frombuffer(gradients).reshape(array.shape)
        return np.frombuffer(values).reshape(leading)[()], gradient
