"""Read models, data and reference draws from a copy of github.com/stan-dev/posteriordb."""

import argparse
import json
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Posterior:
    """A Stan program with one of its data sets."""

    name: str
    program: Path
    data_archive: Path
    reference_archive: Path | None

    def write_data(self, folder: Path) -> Path:
        """Unpack the data, which is CmdStan JSON, into this folder."""
        path = folder / self.data_archive.stem
        path.write_bytes(unzip(self.data_archive))
        return path

    def reference_draws(self) -> dict[str, NDArray[np.float64]]:
        """Each scalar's reference draws, pooled over chains."""
        if self.reference_archive is None:
            return {}
        chains = json.loads(unzip(self.reference_archive))
        return {name: np.concatenate([chain[name] for chain in chains]) for name in chains[0]}


def unzip(path: Path) -> bytes:
    with zipfile.ZipFile(path) as archive:
        # Archives made on macOS hold a second, hidden entry, which has the longer name.
        return archive.read(min(archive.namelist(), key=len))


def add_arguments(parser: argparse.ArgumentParser, *, required: bool = True) -> None:
    """Add `posteriordb` and `only`, the arguments of `load`."""
    parser.add_argument(
        "posteriordb",
        type=Path,
        nargs=None if required else "?",
        help="a clone of posteriordb, or its folder posterior_database",
    )
    parser.add_argument(
        "--only",
        nargs="+",
        default=[],
        metavar="NAME",
        help="keep these posteriors (such as kidiq-kidscore_momiq) or programs (kidscore_momiq)",
    )


def load(folder: Path, only: list[str]) -> list[Posterior]:
    """The posteriors whose program and data are present, sorted by name."""
    root = folder / "posterior_database" if (folder / "posterior_database").is_dir() else folder
    if not (root / "posteriors").is_dir():
        raise SystemExit(f"{folder} is not posteriordb: it has no folder `posteriors`")
    posteriors = []
    for path in sorted((root / "posteriors").glob("*.json")):
        entry = json.loads(path.read_text(encoding="utf-8"))
        program = root / "models/stan" / f"{entry['model_name']}.stan"
        data = root / "data/data" / f"{entry['data_name']}.json.zip"
        reference_name = entry.get("reference_posterior_name")
        reference = root / "reference_posteriors/draws/draws" / f"{reference_name}.json.zip"
        if program.is_file() and zipfile.is_zipfile(data):
            has_reference = reference_name and zipfile.is_zipfile(reference)
            posteriors.append(
                Posterior(path.stem, program, data, reference if has_reference else None)
            )
    known = {name for each in posteriors for name in (each.name, each.program.stem)}
    if unknown := sorted(set(only) - known):
        raise SystemExit(f"{root} lacks the program or the data of {', '.join(unknown)}")
    return [each for each in posteriors if not only or {each.name, each.program.stem} & set(only)]
