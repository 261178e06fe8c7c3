"""Forward operators: from a model on a mesh to the field at the sensors, and back."""

from .choice import Operator, build_operator, operator_bytes, predict
from .direct import DirectOperator
from .precorrected import FftOperator
from .stacked import StackedOperator

__all__ = [
    "DirectOperator",
    "FftOperator",
    "Operator",
    "StackedOperator",
    "build_operator",
    "operator_bytes",
    "predict",
]
