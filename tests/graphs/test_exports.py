import subprocess
import sys


def test_importing_the_package_loads_neither_cvxpy_nor_networkx():
    program = (
        "import sys; from fairfolio.graphs import *\n"
        "from fairfolio.graphs import synthetic, theory\n"
        "print(sorted({'cvxpy', 'networkx'} & set(sys.modules)))"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert loaded.strip() == "[]"
