import datetime

import pandas as pd
import polars
import pyarrow
import pytest

from geot_sklearn import ot_error

DAYS = [datetime.date(2024, 1, 1), datetime.date(2024, 1, 2)]


@pytest.mark.parametrize(
    "values",
    [
        DAYS,
        pd.Series(pd.to_datetime(DAYS)),
        pd.Series(pd.to_datetime(DAYS), dtype="category"),
        polars.Series(DAYS),
        polars.Series(DAYS).diff().fill_null(strategy="backward"),
        pyarrow.array(DAYS),
        [1j, 2],
    ],
    ids=lambda values: type(values).__module__,
)
def test_dates_and_complex_numbers_are_no_amounts(values):
    with pytest.raises(ValueError, match=r"y_true (has dtype|must hold numbers)"):
        ot_error(values, [1, 2], [0, 1])
