import os
import subprocess
import sys

import pytest

MODULE = """
from diopt._jit import kernel

__name__ = "diopt.doubling"
import sys; sys.modules[__name__] = sys.modules["doubling"]

@kernel()
def double(x):
    return 2 * x
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is set as on Linux")
@pytest.mark.parametrize("cache_is_writable", [True, False])
def test_a_read_only_package_compiles_once_or_says_why_not(cache_is_writable, tmp_path):
    (tmp_path / "doubling.py").write_text(MODULE)
    (tmp_path / "__pycache__").touch()  # A file in the folder's place stops even the root user.
    cache = tmp_path / ("cache" if cache_is_writable else "__pycache__")
    env = {**os.environ, "XDG_CACHE_HOME": str(cache), "NUMBA_CACHE_DIR": ""}
    command = [sys.executable, "-c", "import doubling; print(doubling.double(21))"]
    first, second = (
        subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, check=True)
        for _ in range(2)
    )
    assert first.stdout == second.stdout == "42\n"
    if cache_is_writable:
        assert "happens once" in first.stderr and second.stderr == ""
    else:
        assert "NUMBA_CACHE_DIR" in second.stderr


def test_an_edit_to_a_called_kernel_is_not_hidden_by_the_cache(tmp_path):
    head = "from diopt._jit import kernel\n"
    (tmp_path / "outer.py").write_text(f"{head}import inner\n@kernel()\ndef f(): return inner.g()")
    command = [sys.executable, "-B", "-c", "import outer; print(outer.f())"]
    for value in ("1", "2"):
        (tmp_path / "inner.py").write_text(f"{head}@kernel()\ndef g(): return {value}")
        assert subprocess.check_output(command, cwd=tmp_path, text=True).strip() == value
