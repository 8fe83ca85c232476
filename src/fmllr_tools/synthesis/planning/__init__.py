"""From a script to a plan: which states are visited, and for how long."""
