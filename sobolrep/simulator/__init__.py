"""One row to one result: render, execute, extract; on this machine or on Dask."""
