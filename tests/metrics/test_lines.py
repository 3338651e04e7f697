import numpy as np
import pandas as pd
import pytest

from geot_sklearn.metrics._lines import best_ranges


@pytest.mark.parametrize("names", [list("abcd"), [3, 0, 1, 2], [("GWR", k) for k in range(4)]])
def test_the_lowest_line_changes_where_lines_cross(names):
    lines = pd.DataFrame(
        {"intercept": [9.0, 8, 1, 3], "slope": [0.0, 2, 3, 1]},
        pd.Index(names, tupleize_cols=False),
    )
    ranges = best_ranges(lines)
    assert ranges.index.tolist() == [names[2], names[3], names[0]]
    assert ranges.to_numpy().tolist() == [[0, 1], [1, 6], [6, np.inf]]
