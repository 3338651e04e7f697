"""Timings beside the peers. Run all with ``make bench``, or some with ``ONLY=``."""
