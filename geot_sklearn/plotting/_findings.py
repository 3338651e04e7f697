"""The former name of the record, for the modules that have not switched yet."""

import geot_sklearn._report as report

Summary = report.ComparisonRecord
