"""The compiled library (python/glue.c), and the life of the PETSc under it, which petsc4py may share."""
import atexit
import contextlib
import ctypes
import importlib
import importlib.util
import os
import sys
from ctypes import POINTER, c_char_p, c_double, c_int, c_int64, c_void_p
from typing import Any, Iterator, Mapping

import numpy


class ArasError(RuntimeError):
    """The solver could not do what was asked. The message names the cause."""


class Build(ctypes.Structure):
    _fields_ = [("version", c_char_p), ("petsc_folder", c_char_p), ("petsc_major", c_int), ("petsc_minor", c_int),
                ("index_bytes", c_int), ("real_bytes", c_int), ("is_complex", c_int)]


class Outcome(ctypes.Structure):
    _fields_ = [("residual", c_double), ("tolerance", c_double), ("iterations", c_int), ("reason", c_char_p),
                ("failure", c_char_p)]


def _load() -> ctypes.PyDLL:
    """PETSc is not safe for threads, so calls keep the interpreter's lock."""
    found = importlib.util.find_spec("aras._library")
    if not found or not found.origin:
        raise ImportError("the library of aras is not built; install the package with pip")
    library = ctypes.PyDLL(found.origin)
    library.ArasPythonGetBuild.restype = POINTER(Build)
    return library


LIBRARY = _load()
BUILD: Build = LIBRARY.ArasPythonGetBuild().contents
VERSION: str = BUILD.version.decode()
INDEX = numpy.dtype(f"i{BUILD.index_bytes}")
SCALAR = numpy.dtype(f"c{2 * BUILD.real_bytes}" if BUILD.is_complex else f"f{BUILD.real_bytes}")

Index: Any = c_int64 if BUILD.index_bytes == 8 else ctypes.c_int32
Real: Any = c_double if BUILD.real_bytes == 8 else ctypes.c_float
RECORDS = {"integer": ctypes.CFUNCTYPE(c_int, c_void_p, c_char_p, c_int64),
           "real": ctypes.CFUNCTYPE(c_int, c_void_p, c_char_p, Real),
           "text": ctypes.CFUNCTYPE(c_int, c_void_p, c_char_p, c_char_p),
           "reals": ctypes.CFUNCTYPE(c_int, c_void_p, c_char_p, Index, POINTER(Real))}


class Recorder(ctypes.Structure):
    _fields_ = [*RECORDS.items(), ("context", c_void_p)]


def call(name: str, *arguments: object) -> None:
    """Calls ArasPythonNAME. An array is passed by its address."""
    function = getattr(LIBRARY, f"ArasPython{name}")
    function.restype = c_char_p
    error = function(*(c_void_p(item.ctypes.data) if isinstance(item, numpy.ndarray) else item for item in arguments))
    if error:
        raise ArasError(error.decode(errors="replace"))


@contextlib.contextmanager
def _alone_with_open_mpi() -> Iterator[None]:
    """Spares a lone process Open MPI's daemon and its search for networks. Afterwards the environment is as it was,
    since Open MPI leaves variables there that stop an mpiexec among the process's children."""
    if any(name in os.environ for name in ("OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK")):
        yield
        return
    settings = {"OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_orte_create_session_dirs": "0",
                "OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self"}
    for name, value in settings.items():
        os.putenv(name, os.environ.get(name, value))
    try:
        yield
    finally:
        left = ["OMPI_MCA_ess", "OMPI_MCA_pmix", "OMPI_MCA_orte_precondition_transports", "OMPI_APP_CTX_NUM_PROCS",
                "OMPI_MCA_orte_ess_num_procs"]
        for name in {*settings, *left} - set(os.environ):
            os.unsetenv(name)


def start() -> None:
    """Starts PETSc unless it runs, and registers the types. Whoever starts PETSc ends it."""
    if LIBRARY.ArasPythonIsRunning():
        call("Initialize")
        return
    with _alone_with_open_mpi():
        call("Initialize")
    atexit.register(call, "Finalize")


def register() -> None:
    """Makes every PC and KSP type of aras known to petsc4py. It may be called at any time, and more than once."""
    if not importlib.util.find_spec("petsc4py"):  # Debian keeps it inside PETSc's folder
        sys.path.append(os.fsdecode(BUILD.petsc_folder) + "/lib/python3/dist-packages")
    petsc = importlib.import_module("petsc4py.PETSc")
    ours = (BUILD.petsc_major, BUILD.petsc_minor, SCALAR, INDEX)
    theirs = (*petsc.Sys.getVersion()[:2], numpy.dtype(petsc.ScalarType), numpy.dtype(petsc.IntType))
    if ours != theirs or not LIBRARY.ArasPythonIsRunning():
        flavour = "PETSc {}.{} ({}, {} indices)"
        raise ArasError(f"aras was built for the {flavour.format(*ours)} in {os.fsdecode(BUILD.petsc_folder)}, but "
                        f"petsc4py runs another {flavour.format(*theirs)}; install aras again with its PETSC_DIR")
    call("Initialize")


@contextlib.contextmanager
def options_in_force(prefix: str, options: Mapping[str, str], unread: set[str]) -> Iterator[None]:
    """Lends options to PETSc's database, which has room for few. Those that PETSc reads leave `unread`."""
    try:
        for name, value in options.items():
            call("SetOption", f"-{prefix}{name}".encode(), value.encode() or None)
        yield
    finally:
        for name in options:
            used = c_int()
            call("ClearOption", f"-{prefix}{name}".encode(), ctypes.byref(used))
            if used:
                unread.discard(name)


def describe(solver: c_void_p, of_pc: bool) -> dict[str, Any]:
    """What the PC or the KSP states about itself."""
    facts: dict[str, Any] = {}

    def keep(_: object, key: bytes, value: Any, array: Any = None) -> int:
        if array is not None:
            value = array[:value]
        facts[key.decode()] = value.decode() if isinstance(value, bytes) else value
        return 0

    call("Describe", solver, int(of_pc), ctypes.byref(Recorder(*(record(keep) for record in RECORDS.values()))))
    return facts
