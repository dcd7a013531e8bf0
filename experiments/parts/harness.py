"""What every experiment shares: its config, its folder, and stages that are not run twice."""

import argparse
import hashlib
import json
import sys
import time
import tomllib
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import jax
import numpy as np

import gma_jax as gma
from gma_jax import plots

CONFIGS = Path(__file__).parents[2] / "configs"


class Experiment:
    """Reads ``configs/NAME.toml``, whose ``[quick]`` table overrides the rest in the quick profile.

    ``config`` names another experiment whose settings it shares.
    """

    def __init__(self, name: str, description: str | None, config: str | None = None) -> None:
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument("--quick", action="store_true", help="tiny sizes, to check that it runs")
        parser.add_argument("--results", type=Path, help="default: results, or results/quick")
        arguments = parser.parse_args()
        gma.configure()
        self.quick: bool = arguments.quick
        self.root: Path = arguments.results or Path("results/quick" if self.quick else "results")
        self.folder = self.root / name
        self.folder.mkdir(parents=True, exist_ok=True)
        self.config = self.config_of(config or name)

    def config_of(self, name: str) -> dict[str, Any]:
        """An experiment's settings in this profile."""
        config = tomllib.loads((CONFIGS / f"{name}.toml").read_text(encoding="utf-8"))
        quick = config.pop("quick", {})
        if unknown := set(quick) - set(config):
            raise SystemExit(f"The [quick] table of {name}.toml has unknown keys: {', '.join(unknown)}. Remove them.")
        return _merged(config, quick) if self.quick else config

    def stage_path(self, name: str, inputs: Any, ending: str) -> Path:
        """Where a stage is kept. Other inputs give another name, and experiments with the same inputs share it."""
        text = json.dumps(inputs, sort_keys=True, default=lambda settings: settings.model_dump(mode="json"))
        (self.root / "stages").mkdir(exist_ok=True)
        return self.root / "stages" / f"{name}-{hashlib.sha256(text.encode()).hexdigest()[:10]}{ending}"

    def stage(self, name: str, inputs: Any, compute: Callable[[], Any], quiet: bool = False) -> Any:
        """The JSON result of ``compute``, from an earlier run if that had the same inputs."""
        path = self.stage_path(name, inputs, ".json")
        if not path.exists():
            if not quiet:
                _announce(path)
            _write_json(path, compute())
        return json.loads(path.read_text())

    def dataset(self, config: gma.DatasetConfig) -> gma.Dataset:
        """A simulated data set."""
        path = self.stage_path("data", config, ".h5")
        gma.generate_dataset(config, path)
        return gma.load_dataset(path)

    @cached_property
    def grid(self) -> gma.Dataset:
        """The paper's data set."""
        config = gma.read_config(CONFIGS / "paper_grid.toml", gma.DatasetConfig)
        return self.dataset(config.changed(grid=self.config_of("dataset")["grid"]))

    def surrogate(self, dataset: gma.Dataset, config: gma.TrainingConfig, **options: Any) -> gma.Surrogate:
        """A trained surrogate. An interrupted training resumes."""
        data = hashlib.sha256(dataset.xi.tobytes() + dataset.radius.tobytes()).hexdigest()
        path = self.stage_path("surrogate", [data, config], ".h5")
        if not path.exists():
            _announce(path)
            checkpoint = path.with_suffix(".checkpoint")
            gma.save_surrogate(gma.train(dataset, config, checkpoint=checkpoint, **options), path)
            checkpoint.unlink(missing_ok=True)
        return gma.load_surrogate(path)

    def grid_surrogate(self, name: str) -> gma.Surrogate:
        """One of the models of ``surrogate.toml``."""
        return self.surrogate(self.grid, gma.TrainingConfig(**self.config_of("surrogate")["models"][name]))

    def save(self, figure: Any, name: str) -> None:
        """Write a figure."""
        plots.save_figure(figure, self.folder / f"{name}.png", dpi=100)

    def report(self, numbers: dict[str, Any]) -> None:
        """Write and print the experiment's numbers."""
        device = f"{jax.local_device_count()} × {jax.local_devices()[0].device_kind}"
        _write_json(
            self.folder / "numbers.json", {"format_version": 1, "config": self.config, "device": device} | numbers
        )
        print(json.dumps(numbers, indent=1, default=_plain))
        print(f"Computed on {device}. Figures and numbers are in {self.folder}", file=sys.stderr)


def spread(values: Any) -> dict[str, float]:
    """The usual summary of errors."""
    median, p99 = np.quantile(values, [0.5, 0.99])
    return {"mean": float(np.mean(values)), "median": float(median), "p99": float(p99), "max": float(np.max(values))}


def reference_table() -> np.ndarray:
    """Converged radii from a separate implementation: xi, direction, and the radius for each tangent."""
    return np.loadtxt(CONFIGS.parent / "tests" / "fixtures" / "failure_radii.csv", delimiter=",", skiprows=1)


def relmse(model: Any, observed: np.ndarray) -> np.ndarray:
    """The paper's error of radii (..., n), over the points that are observed."""
    model, observed = np.broadcast_arrays(model, observed)
    return np.sum(np.where(np.isnan(observed), 0, model - observed) ** 2, axis=-1) / np.nansum(observed**2, axis=-1)


def history_of(surrogate: gma.Surrogate) -> dict[str, np.ndarray]:
    """A training's history, by column."""
    entries = surrogate.provenance["history"]
    return {key: np.array([entry[key] for entry in entries]) for key in entries[0]}


def describe(xi: np.ndarray) -> str:
    """A title for a material."""
    return "ξ = (" + ", ".join(f"{value:.3g}" for value in xi) + ")"


def negative_share(surrogate: gma.Surrogate, xi: np.ndarray) -> float:
    """The paper's measure of non-convexity: the share of negative curvature at 1,000 angles, by AD."""
    blocks = np.array_split(xi, -(-len(xi) // 1000))
    return (
        sum(int(np.sum(np.asarray(gma.predict_curvature(surrogate, block)) < 0)) for block in blocks) / len(xi) / 1000
    )


def seconds_of(function: Callable[[], Any]) -> float:
    """The wall time of one call, once its arrays are ready."""
    began = time.perf_counter()
    jax.block_until_ready(function())
    return time.perf_counter() - began


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    return base | {
        key: _merged(base.get(key, {}), new) if isinstance(new, dict) else new for key, new in changes.items()
    }


def _announce(path: Path) -> None:
    print(f"{time.strftime('%H:%M:%S')} {path.stem}", file=sys.stderr, flush=True)


def _plain(value: Any) -> Any:
    return np.asarray(value).tolist()


def _write_json(path: Path, content: Any) -> None:
    temporary = path.with_suffix(".tmp")
    temporary.write_text(json.dumps(content, indent=1, default=_plain, allow_nan=False))
    temporary.replace(path)
