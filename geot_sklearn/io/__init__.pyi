from ._encoder import FeatureEncoder
from ._messages import FileWarning
from ._read_table import read_table
from ._screening import check_features

__all__ = ["FeatureEncoder", "FileWarning", "check_features", "read_table"]
