"""Speed, scale, quality and intelligibility, measured beside the peers. See docs/benchmarks.md."""
