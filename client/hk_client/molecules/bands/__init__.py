"""From two electronic states to the job that gives their vibronic band."""
