"""The printed answer, the notebook view and the HTML page, all made from one record.

`ComparisonRecord` holds a comparison's results, and ``_columns.py`` says how each column of
its tables is headed, formatted and explained. Matplotlib and Jinja load only for HTML.
"""

from geot_sklearn._report._page import notebook_view, report_page
from geot_sklearn._report._penalties import penalty_verdict
from geot_sklearn._report._record import ComparisonRecord, MapRecord, PaperScores
from geot_sklearn._report._terminal import answer_text, details_text

__all__ = [
    "ComparisonRecord",
    "MapRecord",
    "PaperScores",
    "answer_text",
    "details_text",
    "notebook_view",
    "penalty_verdict",
    "report_page",
]
