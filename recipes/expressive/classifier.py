"""Tabulate how often a classifier trained on an actor's training recordings finds a test sentence's
emotion.
"""

import numpy as np
from script import paths, read_rows, run, write_rows

SHRINKAGE = 0.1  # of the covariance towards its diagonal


def discriminate(train: np.ndarray, classes: np.ndarray, test: np.ndarray) -> np.ndarray:
    """Linear discriminant analysis: for each row of `test`, the class whose mean is nearest under
    one covariance.
    """
    names, index = np.unique(classes, return_inverse=True)
    means = np.array([train[classes == name].mean(axis=0) for name in names])
    covariance = np.cov((train - means[index]).T)
    precision = np.linalg.pinv(
        (1 - SHRINKAGE) * covariance + SHRINKAGE * np.diag(np.diag(covariance))
    )
    offsets = test[:, None] - means
    return names[np.einsum("nki,ij,nkj->nk", offsets, precision, offsets).argmin(axis=1)]


def main() -> None:
    traits, output = paths(__doc__, "traits", "output")
    rows = [row for row in read_rows(traits) if float(row.pop("intensity")) == 1]
    sources, emotions = (
        np.array([row.pop(column) for row in rows]) for column in ("source", "emotion")
    )
    values = np.array([[float(cell) for cell in row.values()] for row in rows])
    right = (
        discriminate(values[sources == "train"], emotions[sources == "train"], values) == emotions
    )
    groups = {emotion: emotions == emotion for emotion in dict.fromkeys(emotions.tolist())} | {
        "all": True
    }
    table = [
        {"sentences": name}
        | {
            f"{group}_percent": round(100 * right[(sources == source) & mask].mean())
            for group, mask in groups.items()
        }
        for name, source in (("synthetic", "synthetic"), ("recorded", "test"))
    ]
    write_rows(output, table)


if __name__ == "__main__":
    run(main)
