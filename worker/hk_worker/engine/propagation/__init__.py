"""The one kernel that moves trajectories, with or without their stability."""
