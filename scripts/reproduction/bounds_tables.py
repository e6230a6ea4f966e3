"""The numbers of Jiménez Rugama and Gilquin (2018), tables 1 to 12. Entries under 1e-4 are 0."""

from typing import NamedTuple


class Errors(NamedTuple):
    """First-order indices, then total ones."""

    model: str
    variant: str
    runs: int
    errors: tuple[float, ...]  # mean absolute errors, in units of 1e-4
    failures: tuple[int, ...]  # of 100 repetitions


class Means(NamedTuple):
    model: str
    variant: str
    runs: int
    estimates: tuple[float, ...]


TRUE_INDICES = {
    "g-function": (
        0.5868,
        0.2608,
        0.0367,
        0.0058,
        5e-5,
        5e-5,
        0.6901,
        0.3562,
        0.0563,
        0.0092,
        9e-5,
        9e-5,
    ),
    "Bratley": (
        0.6529,
        0.1791,
        0.0370,
        0.0133,
        0.0015,
        0.0015,
        0.7396,
        0.2659,
        0.0764,
        0.0343,
        0.0062,
        0.0062,
    ),
}
ERRORS = {
    1: Errors(
        "g-function",
        "A.a",
        63_088,
        (4, 6, 11, 12, 3, 3, 5, 4, 8, 3, 0, 0),
        (2, 2, 3, 2, 0, 0, 2, 0, 0, 0, 0, 0),
    ),
    2: Errors(
        "g-function",
        "A.b",
        62_703,
        (5, 7, 15, 3, 0, 0, 6, 3, 9, 3, 0, 0),
        (3, 3, 5, 0, 0, 0, 2, 0, 0, 0, 0, 0),
    ),
    3: Errors("g-function", "B", 32_768, (11, 13, 18, 13, 31, 36), (7, 8, 9, 10, 4, 5)),
    4: Errors(
        "Bratley",
        "A.a",
        70_129,
        (4, 6, 58, 22, 24, 21, 3, 4, 12, 20, 14, 10),
        (0, 0, 71, 12, 11, 6, 0, 0, 2, 7, 0, 3),
    ),
    5: Errors(
        "Bratley",
        "A.b",
        68_045,
        (4, 6, 19, 16, 3, 4, 3, 5, 13, 17, 15, 11),
        (0, 0, 4, 1, 0, 0, 0, 0, 1, 2, 4, 0),
    ),
    6: Errors("Bratley", "B", 65_536, (3, 6, 10, 38, 24, 26), (0, 0, 0, 25, 0, 0)),
}
MEANS = {
    7: Means(
        "Cholesky",
        "A.a",
        648_821,
        (0.212, 0.137, 0.082, 0.0408, 0.0142, 0.0048, 0.565, 0.442, 0.315, 0.195, 0.0944, 0.0257),
    ),
    8: Means(
        "Cholesky",
        "A.b",
        699_487,
        (0.212, 0.137, 0.0822, 0.0434, 0.0169, 0.0049, 0.565, 0.442, 0.315, 0.195, 0.0944, 0.0259),
    ),
    9: Means("Cholesky", "B", 262_144, (0.212, 0.135, 0.0774, 0.0338, 0.0149, 0.0028)),
    10: Means(
        "PCA",
        "A.a",
        396_221,
        (0.98, 0.0037, 0.0016, 0.0014, 0.0005, 0.0002, 0.996, 0.0172, 0.0023, 0.0005, 0.0001, 0),
    ),
    11: Means(
        "PCA",
        "A.b",
        398_648,
        (0.98, 0.0034, 0.0004, 0.0001, 0, 0, 0.996, 0.0172, 0.0023, 0.0005, 0.0001, 0),
    ),
    12: Means("PCA", "B", 262_144, (0.98, 0.0037, 0.0028, 0.0029, 0.0017, 0.0029)),
}
