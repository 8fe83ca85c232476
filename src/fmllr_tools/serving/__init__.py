"""`fmllr serve`: the studio in the browser, and speech over OpenAI's API."""
