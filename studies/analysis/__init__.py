"""The steps of an analysis that uses no truth, shared by the studies of separation."""
