"""What every other folder uses: errors, types, checks, limits, tables, progress, executors."""
