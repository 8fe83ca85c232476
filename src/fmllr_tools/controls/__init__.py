"""The control vector ξ of factored MLLR: its terms, and where their values come from."""
