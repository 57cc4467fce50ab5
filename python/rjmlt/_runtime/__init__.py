"""`render` and what it needs: settings, progress, checkpoints, merging and executors."""
