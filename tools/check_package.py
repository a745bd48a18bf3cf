"""Install the wheel, the sdist and the git URL as a stranger would, and use each.

python tools/check_package.py FOLDER_WITH_WHEEL_AND_SDIST
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = {"noisyopt", "noisyopt_deap", "noisyopt_pymoo"}
EXAMPLES = ("deap_flow_shop.py", "pymoo_appointments.py")
NEED_AN_EXTRA = {
    "pip install deap": ["-c", "import noisyopt_deap"],
    "pip install pymoo": ["-c", "import noisyopt_pymoo"],
    "pip install matplotlib": ["-m", "noisyopt", "demo", "--plot=demo.png"],
    'pip install "dask[distributed]"': [
        *("-m", "noisyopt", "run", "math:fsum", "--x0=0", "--budget=99"),
        "--scheduler=127.0.0.1:1",
    ],
}


class Environment:
    """A new virtual environment, whose commands run in an empty folder outside the checkout."""

    def __init__(self, folder: Path) -> None:
        venv.create(folder / "venv")
        self._folder = folder
        self._scripts = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")

    def install(self, requirement: str) -> None:
        pip = [sys.executable, "-m", "pip", "--python", self._folder / "venv"]
        subprocess.run([*pip, "install", "--quiet", "--no-compile", requirement], check=True)

    def run(self, program: str, *arguments: str, works: bool = True) -> str:
        """Standard output; or standard error, of a command that must not work."""
        variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        variables.pop("PYTHONDONTWRITEBYTECODE", None)
        command = [self._scripts / program, *arguments]
        done = subprocess.run(command, cwd=self._folder, env=variables, capture_output=True)
        errors = done.stderr.decode(errors="replace")
        require((done.returncode == 0) == works, f"{arguments} gave {done.returncode}:\n{errors}")
        return done.stdout.decode(errors="replace") if works else errors


def require(condition: bool, problem: str) -> None:
    if not condition:
        sys.exit(f"FAILED: {problem}")


def check_contents(wheel: Path) -> None:
    with ZipFile(wheel) as archive:
        names = archive.namelist()
    held = {name.partition("/")[0] for name in names if ".dist-info/" not in name}
    require(held == PACKAGES, f"the wheel holds {sorted(held)}")
    for package in PACKAGES:
        require(f"{package}/py.typed" in names, f"{package} has no py.typed")


def check_install(url: str, folder: Path) -> None:
    environment = Environment(folder)
    environment.install(f"noisyopt-ocba @ {url}")
    demo = json.loads(environment.run("noisyopt", "demo", "--seed=1", "--workers=2", "--json"))
    require(abs(demo["fun"] / 118.1 - 1) < 0.03, f"the demo found a cost of {demo['fun']}")
    for advice, arguments in NEED_AN_EXTRA.items():
        errors = environment.run("python", *arguments, works=False)
        require(advice in errors, f"{arguments} does not say {advice!r}:\n{errors}")

    environment.install(f"noisyopt-ocba[deap,pymoo] @ {url}")
    for example in EXAMPLES:
        shutil.copy(ROOT / "examples" / example, folder)
        require("after:" in environment.run("python", example), f"{example} gave no result")


def main(built: Path) -> None:
    (wheel,), (sdist,) = built.glob("*.whl"), built.glob("*.tar.gz")
    check_contents(wheel)
    checkout = ROOT.as_uri().replace("file://", "git+file://localhost")  # older pips need a host
    urls = {"wheel": wheel.as_uri(), "sdist": sdist.as_uri(), "git": checkout}
    for kind, url in urls.items():
        with TemporaryDirectory() as folder:
            check_install(url, Path(folder))
        print(f"{kind}: the demo and both plugins run, and missing extras are named", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
