"""What a job costs, and how it is cut into batches."""
