"""The `arviz-simci` command: files in and out."""
