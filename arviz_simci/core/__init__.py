"""The statistics, on plain arrays. Nothing here is public."""
