"""Assembly: from grids of cells, through tables of values, to a problem."""
