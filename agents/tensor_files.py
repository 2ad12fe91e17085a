"""Arrays with a JSON description, in safetensors files: an agent's weights, or a checkpoint."""

import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy
from numpy.typing import NDArray

from reman_gym.errors import InputError
from reman_gym.files.atomic import replacing


def read_tensors(path: Path, kind: str, version: int) -> tuple[dict[str, NDArray[Any]], dict[str, Any]]:
    """The arrays of a safetensors file, and the JSON in its metadata. Nothing is unpickled."""
    try:
        with safetensors.safe_open(path, framework="numpy") as file:
            tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
            description = json.loads((file.metadata() or {})[kind])
        found = int(description["format"])
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or 'no such file'}") from None
    except safetensors.SafetensorError as error:
        _refuse_other_models(path)
        raise InputError(f"{path} is cut short or damaged ({error})") from None
    except (KeyError, TypeError, ValueError):
        raise InputError(f"{path} is not a {kind} file") from None
    if found > version:
        raise InputError(f"{path} has format {found}, and this version reads up to {version}; upgrade reman-gym")
    return tensors, description


def _refuse_other_models(path: Path) -> None:
    """Say what a file is that another library saved. Opening it would unpickle it, which is left to its owner."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = archive.namelist()
    except (OSError, zipfile.BadZipFile):
        if path.suffix.lower() != ".safetensors":
            raise InputError(f"{path} is not a reman-gym agent, which is a .safetensors file or its folder") from None
        return
    if "policy.pth" in names:
        raise InputError(
            f"{path} is a Stable-Baselines3 model. Load it in a file of your own, as in "
            f"model = MaskablePPO.load({path.name!r}) in mine.py, and name it as mine:model"
        )
    raise InputError(f"{path} is a zip archive, as torch and other libraries save, and not a reman-gym agent")


def write_tensors(path: Path, kind: str, tensors: dict[str, NDArray[Any]], description: dict[str, Any]) -> None:
    contiguous = {name: np.ascontiguousarray(tensor) for name, tensor in tensors.items()}
    with replacing(path) as scratch:
        scratch.write_bytes(safetensors.numpy.save(contiguous, {kind: json.dumps(description)}))
