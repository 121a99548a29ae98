"""What every layer shares: errors, pictures, tables, threads and the hooks that watch a run."""
