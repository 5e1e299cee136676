"""Facts about this computer and installation.

Each function returns one line of text, or raises an error if it finds a fault.
"""

import platform
import shutil
import sys
import tempfile
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from tbwiv_core.common.system import check_cpp_runtime
from tbwiv_core.version import __version__

_PACKAGES = (
    *("arviz", "cmdstanpy", "distributed", "llvmlite", "numba", "numpy", "nutpie", "pandas"),
    *("pyarrow", "scikit-fda", "scipy", "streamlit"),
)
_VECTOR_UNITS = ("sse4.2", "avx2", "fma", "avx512f", "neon", "sve")


def tbwiv_version() -> str:
    return __version__


def python() -> str:
    return f"{platform.python_version()} at {sys.executable}"


def packages() -> str:
    return ", ".join(f"{name} {version(name)}" for name in _PACKAGES)


def system() -> str:
    """Name the operating system, after checking that it has the C++ runtime."""
    check_cpp_runtime()
    return platform.platform()


def processor() -> str:
    """Describe the processor as LLVM sees it, which decides what the kernels are compiled to."""
    from numba.core import codegen

    from tbwiv_core.common.system import usable_cores

    features = codegen.get_host_cpu_features().split(",")
    units = [unit for unit in _VECTOR_UNITS if f"+{unit}" in features]
    name = codegen.ll.get_host_cpu_name()
    return ", ".join([platform.machine(), name, f"{usable_cores()} cores", *units])


def memory() -> str:
    """Say how much memory the app may use, and how much is free."""
    import psutil

    from tbwiv_core.engines.memory import memory_limit

    return f"{memory_limit() / 1e9:.1f} GB, {psutil.virtual_memory().available / 1e9:.1f} GB free"


def workspace() -> str:
    """Give the workspace's path, free space and format, and name nothing that it holds."""
    from tbwiv_core.workspace.store import Store

    store = Store()
    return f"{writable_folder(store.path)}, format {store.version()}"


def writable_folder(path: Path) -> str:
    """Make the folder and check that it can be written to. Return its path and free space."""
    path.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=path).close()
    return f"{path}, {shutil.disk_usage(path).free / 1e9:.1f} GB free"


def instant_engine() -> str:
    return _kernel_state("tbwiv_core.engines.laplace.kernels.compiled")


def nuts_engine() -> str:
    """Import the sampler's libraries, and say whether its kernels are compiled."""
    from tbwiv_core.common.lazy_arviz import arviz

    arviz()  # before nutpie imports it
    import_module("nutpie")
    return _kernel_state("tbwiv_core.engines.kernels.compiled")


def _kernel_state(module: str) -> str:
    """Say whether the kernels of this module are compiled already."""
    is_compiled = import_module(module).is_compiled()
    return "compiled" if is_compiled else "compiles at its first use, for about a minute"


def stan_engine() -> str:
    """Say whether Stan is set up. It is optional, so its absence is no fault."""
    from tbwiv_core.engines.stan.compiler import find_compiler
    from tbwiv_core.engines.stan.toolchain import is_ready

    if is_ready():
        return "set up"
    compiler = find_compiler()
    needs = f"`tbwiv setup-stan` would use {compiler}" if compiler else "it needs a C++ compiler"
    return f"optional, and not set up: {needs}"
