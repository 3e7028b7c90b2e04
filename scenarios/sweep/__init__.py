"""Every condition on every synthetic person, on local processes or a Dask cluster."""
