from ._encoder import FeatureEncoder
from ._frame import read_table
from ._messages import FileWarning
from ._screening import check_features

__all__ = ["FeatureEncoder", "FileWarning", "check_features", "read_table"]
