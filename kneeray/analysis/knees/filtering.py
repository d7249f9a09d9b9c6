"""Dropping dominated rows."""

from kneeray._arrays import F64, Mask


def non_dominated(f: F64) -> Mask:
    import moocore

    return moocore.is_nondominated(f, keep_weakly=True)
