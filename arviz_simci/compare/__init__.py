"""Set a run against another, or against known truth."""
