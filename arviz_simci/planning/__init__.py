"""Project a result to other run lengths, and sample until it is precise."""
