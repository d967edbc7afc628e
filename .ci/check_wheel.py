"""Build the wheel, check that it holds every file, and run it from an empty folder."""

import os
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path


def run(*words: str | Path, **options: object) -> str:
    return subprocess.check_output([str(word) for word in words], text=True, **options)


with tempfile.TemporaryDirectory() as folder:
    site, empty = Path(folder, "site"), Path(folder, "empty")
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    run(*pip, "wheel", "--no-deps", "--wheel-dir", folder, ".")
    (wheel,) = Path(folder).glob("*.whl")
    tracked = run("git", "ls-files", "smtorch", "conf").splitlines()
    wanted = {name if name.startswith("smtorch/") else f"smtorch/{name}" for name in tracked}
    if missing := wanted - set(zipfile.ZipFile(wheel).namelist()):
        sys.exit(f"The wheel lacks {sorted(missing)}")

    run(*pip, "install", "--no-deps", "--no-compile", "--target", site, wheel)
    empty.mkdir()
    elsewhere = {"cwd": empty, "env": os.environ | {"PYTHONPATH": str(site)}}
    where = "from smtorch.training.configuration import CONF; print(CONF)"
    if Path(run(sys.executable, "-c", where, **elsewhere).strip()) != site / "smtorch" / "conf":
        sys.exit("The installed wheel does not use its own conf folder.")
    train = ["train", "experiment=rotation_smoke", "hardware.backend=torch"]
    run(sys.executable, site / "bin" / "smtorch", *train, **elsewhere)
    print("The wheel is complete, and trains from an empty folder.")
