"""The array type of annotations. Shapes are given where an array is declared; time comes first."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
