"""The commented sample termsheets."""

from pathlib import Path

from aggswap.errors import AggswapError, suggest


def _samples() -> dict[str, Path]:
    package = Path(__file__).parents[2]
    folder = package / "termsheets" if (package / "termsheets").is_dir() else package.parent / "termsheets"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def new(contract: str | None = None) -> str:
    """Give a commented sample termsheet to start from.

    Args:
        contract: A sample's name. Without one, the text lists the names.

    Returns:
        The termsheet as TOML text.

    Example:
        >>> 'contract = "third_moment"' in aggswap.new("third_moment")
        True
    """
    samples = _samples()
    if contract is None:
        return "".join(f"{name}\n" for name in samples)
    name = contract.lower().replace("-", "_")
    if name not in samples:
        raise AggswapError(f"there is no sample called {contract}. {suggest(name, samples)}")
    return samples[name].read_text(encoding="utf-8")
