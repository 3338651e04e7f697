"""Reading tables as people save them, and preparing their columns for a model."""
