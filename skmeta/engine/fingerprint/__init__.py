"""Whether a stored job is this job: by a description of its code and data, and by its values."""
