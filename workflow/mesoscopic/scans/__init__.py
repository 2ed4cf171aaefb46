"""Questions asked at many points: configuration, grids, batches and the Parquet store."""
