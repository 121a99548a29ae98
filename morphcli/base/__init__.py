"""What every layer shares: errors, pixel types, tables, threads and the hooks that watch a run."""
