"""Print what building, linting and testing need, without building the package."""

import sys
from pathlib import Path

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

settings = tomllib.loads(Path("pyproject.toml").read_text())
project, build = settings["project"], settings["build-system"]
extras = project["optional-dependencies"]
print(*build["requires"], *project["dependencies"], *extras["lint"], *extras["test"], sep="\n")
