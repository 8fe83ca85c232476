"""The HTS demos' defaults. They are the fixed baseline: do not tune them."""

STATES = range(2, 7)  # HTK numbers the five emitting states from 2
CEPSTRA = 25
FRAME_PERIOD = 50_000
WINDOWS = {"static": (1.0,), "delta": (-0.5, 0.0, 0.5), "acceleration": (1.0, -2.0, 1.0)}
PASSES = 5
TRANSFORM_PASSES = 3
BEAM = ("-t", 1500, 100, 5000)
WEIGHT_FLOOR = 5000
STAY = 0.6
DURATION_FLOOR = 0.1
MDL_FACTOR = 1.0

# Each stream's model file, the states that get a tree, its HTK streams and the least occupancy of a
# leaf.
TREES = {
    "mgc": ("cmp", STATES, "1-1", 10),
    "lf0": ("cmp", STATES, "2-4", 10),
    "dur": ("dur", STATES[:1], "1-5", 5),
}
CLASS_OCCUPANCY = {"cmp": '"Vector 4 500 100 100 100"', "dur": '"Vector 5 50 50 50 50 50"'}

_NATIVE = {"NATURALREADORDER": "T", "NATURALWRITEORDER": "T"}
_BLOCKS = f'"IntVec 3{f" {CEPSTRA}" * 3}{" IntVec 1 1" * 3}"'
_WINDOW_FILES = " ".join(["StrVec 3", *WINDOWS])

CONFIGURATIONS: dict[str, dict[str, object]] = {
    "training": {
        **_NATIVE,
        "APPLYVFLOOR": "T",
        "VFLOORSCALESTR": '"Vector 4 0.01 0.01 0.01 0.01"',
        "APPLYDURVARFLOOR": "T",
        "DURVARFLOORPERCENTILE": 1.0,
        "MAXSTDDEVCOEF": 10,
        "MINDUR": 5,
    },
    "unfloored": {"APPLYVFLOOR": "F", "APPLYDURVARFLOOR": "F", "DURVARFLOORPERCENTILE": 0.0},
    "generation": {
        **_NATIVE,
        "USEALIGN": "T",
        "USEGV": "FALSE",
        "PDFSTRSIZE": '"IntVec 2 1 3"',
        "PDFSTRORDER": f'"IntVec 2 {CEPSTRA} 1"',
        "PDFSTREXT": '"StrVec 2 mgc lf0"',
        "WINDIR": ".",
        "WINFN": f'"{_WINDOW_FILES} {_WINDOW_FILES}"',
    },
    "csmaplr": {
        "ADAPTKIND": "TREE",
        "TRANSKIND": "CMLLR",
        "USEBIAS": "TRUE",
        "BASECLASS": '"cmp_classes.base"',
        "REGTREE": '"cmp_classes.tree"',
        "SPLITTHRESH": CLASS_OCCUPANCY["cmp"],
        "BLOCKSIZE": _BLOCKS,
        "BANDWIDTH": _BLOCKS,
        "DURADAPTKIND": "TREE",
        # The one departure from the demo, whose CMLLR drags the speech out.
        "DURTRANSKIND": "MLLRMEAN",
        "DURUSEBIAS": "TRUE",
        "DURBASECLASS": '"dur_classes.base"',
        "DURREGTREE": '"dur_classes.tree"',
        "DURSPLITTHRESH": CLASS_OCCUPANCY["dur"],
        "MLLRDIAGCOV": "FALSE",
        "USEMAPLR": "TRUE",
        "USESTRUCTURALPRIOR": "TRUE",
        "PRIORSCALE": 1.0,
    },
    "map": {"MAPTAU": 50, "MINEGS": 1, "APPLYVFLOOR": "T", "MIXWEIGHTFLOOR": WEIGHT_FLOOR},
    **{f"{stream}-leaves": {"MINLEAFOCC": least} for stream, (*_, least) in TREES.items()},
    **{f"{model}-classes": {"SHRINKOCCTHRESH": least} for model, least in CLASS_OCCUPANCY.items()},
}
