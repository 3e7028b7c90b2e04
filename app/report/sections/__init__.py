"""The sections of the report of a run or an evaluation."""
