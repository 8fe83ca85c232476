"""The model, its trees and controls, and alignment."""
