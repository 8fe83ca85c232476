"""Several lines of a score, with their accompaniment: who sings, what plays, and the balance."""
