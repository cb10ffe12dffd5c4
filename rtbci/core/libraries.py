"""The libraries with native code, which may fail to load. What does not need them still works."""

from rtbci.core.errors import InputError


def require_lsl() -> None:
    try:
        import pylsl  # noqa: F401
    except (ImportError, OSError, RuntimeError) as error:
        raise InputError(
            f"liblsl cannot be loaded ({_first_line(error)}). Run `pip install -U pylsl`. Where "
            "its wheel has no liblsl (ARM Linux, glibc before 2.35), install the package liblsl, "
            "as in `conda install -c conda-forge liblsl`, or point PYLSL_LIB at it."
        ) from None


def require_brainflow() -> None:
    try:
        from brainflow.board_shim import BoardShim

        BoardShim.get_version()
    except (ImportError, OSError) as error:
        raise InputError(
            f"BrainFlow cannot be loaded ({_first_line(error)}). Run `pip install -U brainflow`; "
            "on ARM Linux it has to be built from source."
        ) from None


def _first_line(error: Exception) -> str:
    return str(error).strip().partition("\n")[0]
