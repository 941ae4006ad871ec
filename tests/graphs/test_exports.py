import subprocess
import sys

from fairfolio import graphs, rolling


def test_importing_the_package_loads_neither_cvxpy_nor_networkx():
    program = (
        "import sys; from fairfolio.graphs import *\n"
        "from fairfolio.graphs import synthetic, theory\n"
        "print(sorted({'cvxpy', 'networkx'} & set(sys.modules)))"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert loaded.strip() == "[]"


def test_names_that_load_on_first_use_are_offered_for_completion():
    for package in (graphs, rolling):
        assert set(package.__all__) <= set(dir(package))
