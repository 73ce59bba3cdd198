"""ROOT and Parquet files."""
