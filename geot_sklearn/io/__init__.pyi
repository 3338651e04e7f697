from ._encoder import FeatureEncoder
from ._frame import read_table
from ._messages import FileWarning

__all__ = ["FeatureEncoder", "FileWarning", "read_table"]
