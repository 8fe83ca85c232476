"""One module a language, behind the interface `Language`."""
