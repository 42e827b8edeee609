import platform
from functools import cache
from importlib import metadata

DISTRIBUTION = "ranking-orchestrator"
NUMERICAL = ("numpy", "scipy", "numba")  # these can change results, so workers must match the driver


@cache
def version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


def versions() -> dict[str, str]:
    packages = (DISTRIBUTION, *NUMERICAL, "ray", "mlflow")
    return {"python": platform.python_version(), **{package: version(package) for package in packages}}


def version_tags(versions: dict[str, str]) -> dict[str, str]:
    return {f"version.{package}": version for package, version in versions.items()}
