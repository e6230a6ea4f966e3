"""From what runs give to the columns of one table: reductions, series, formulas and scores."""
