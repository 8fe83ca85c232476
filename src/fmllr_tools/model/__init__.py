"""The voice: tied HSMM states, their trees and statistics, and its files."""
