"""Three numba decorators, chosen to keep the compile time of the first run short.

Numba renews a cache only when the kernel's own file changes. After editing a helper or a constant that a
kernel takes from another file, delete the `.nbi` files in `__pycache__`.
"""

from numba.extending import register_jitable

from gaitloop.core.jit import njit

kernel = njit(cache=True, error_model="numpy", no_cfunc_wrapper=True)
"""For a function that Python calls."""
helper = njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)
"""For a function that only compiled code calls. It is cached within its callers."""
shared = register_jitable(error_model="numpy", no_cfunc_wrapper=True)
"""For a small function that compiled code calls, and that stays plain Python for other callers."""
