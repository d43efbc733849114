"""Options, tasks, threads or Dask, and the labelled result."""
