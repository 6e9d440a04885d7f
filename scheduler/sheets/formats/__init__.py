"""File formats: workbooks, CSV files and DataFrames as grids of cells, and safe ways to write text and files."""
