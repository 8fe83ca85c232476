"""The languages, each in its own module behind the interface `Language`."""
