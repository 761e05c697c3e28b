"""The file of a saved fit: ArviZ's groups in netCDF, and beside them all that is needed to go on working.

It has the root attributes `bayesrel_format`, `bayesrel_fit` (JSON) and `bayesrel_checksum`, and the groups
`bayesrel_data` and `bayesrel_draws`. A seal follows the netCDF, whose readers ignore it.
Format 2 added `laws` and `references` to the JSON. Format 3 added `own_pieces`, the warnings' codes, the kind
`availability`, and `from_pymc`: such a fit has `arguments` in place of priors and `coordinates`.
Format 4 added tables of lives and counts, a record's further lists of events, and the kind `modes`: such a file has the
whole record in `bayesrel_data`, and each mode's own groups under `mode_0`, `mode_1` and so on.
Format 5 added opinions as quantiles, their units and sources, more families, the `correlation`, and a borrowed record,
whose columns in `bayesrel_data` begin with `borrowed.`.
Format 6 added the kinds `stress` and `shocks`, and to a model of wear its `process`, `curve`, `noise` and `falling`,
and a `failure_level` that is a prior. Cycles that come from work orders also have the columns `censored` and `system`.
Format 7 added a record's `as_of`, `retired`, `unknown_age` and `keeps_close_failures`, and keeps only the columns that
the model uses. To readings of wear it added `as_of` and the column `unread_for`, and to their model the Paris curve.
Format 8 added the `doubt` of the priors.
"""

import hashlib
import io
import json
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any, BinaryIO

import numpy as np
import xarray as xr

from bayesrel import __version__
from bayesrel._compat import load
from bayesrel._errors import InputError, restored_warnings, stored_warnings
from bayesrel._spelling import option
from bayesrel._writing import FilePath, require_writable, write_whole
from bayesrel.data.failures._stored import restored_history, stored_history
from bayesrel.inference._fit import Fit, with_priors
from bayesrel.inference._fit_sample import FitSample, ImportedSample, OwnSample
from bayesrel.inference._idata import groups_of
from bayesrel.inference._modes import ModeFits
from bayesrel.inference.samplers._diagnostics import Diagnostics
from bayesrel.inference.samplers._sample import Draws
from bayesrel.priors._stored import borrowed_arrays, restored_laws, restored_priors, stored_laws, stored_priors
from bayesrel.processes._likelihood import Stored
from bayesrel.processes._named import NamedProcess
from bayesrel.processes._posterior import Posterior
from bayesrel.processes._prior_table import prior_frame
from bayesrel.processes._user import UserLikelihood
from bayesrel.processes.availability._likelihood import AvailabilityLikelihood
from bayesrel.processes.repair.likelihood._likelihood import RepairLikelihood
from bayesrel.processes.stress._shocks import ShockLikelihood
from bayesrel.processes.stress._spells import StressLikelihood
from bayesrel.processes.wear._likelihood import WearLikelihood
from bayesrel.storage import _format1
from bayesrel.storage._used import used_part, without_unused_cells

FORMAT = 8
_SEAL = b"bayesrel sha256 "
_OWN_GROUPS = ["bayesrel_data", "bayesrel_draws"]
_BULKY = 500_000
_PROCESSES = {
    process.kind: process
    for process in (
        RepairLikelihood,
        WearLikelihood,
        AvailabilityLikelihood,
        StressLikelihood,
        ShockLikelihood,
        UserLikelihood,
    )
}


def _parts_of(fit: Fit) -> tuple[dict[str, Any], dict[str, xr.Dataset], dict[str, xr.Dataset]]:
    """Return a fit's description, the groups that `load` reads, and ArviZ's."""
    sample, likelihood, warnings = fit.sample, fit.sample.likelihood, fit.warnings
    if isinstance(likelihood, RepairLikelihood):
        history, model = likelihood.history, likelihood.model
        warnings = without_unused_cells(warnings, history, [model])
        likelihood = RepairLikelihood(used_part(history, [model]), model, references=likelihood.references)
    stored = likelihood.stored()
    described = {
        "kind": sample.likelihood.kind,
        **stored.settings,
        "seed": fit.seed,
        "command": fit.command,
        "warnings": stored_warnings(warnings),
        "diagnostics": asdict(sample.diagnostics),
        "mixing": dict(sample.mixing),
        "statistics": list(sample.statistics),
    }
    columns = {"values": ("name", np.stack(list(sample.values.values()), axis=-1))}
    if isinstance(sample, ImportedSample):
        described["from_pymc"] = {"sizes": sample.named.sizes, "names": sample.names, "held": sample.held}
        columns["arguments"] = "argument", sample.arguments
    else:
        posterior = with_priors(fit).posterior
        prior_set = posterior.prior_set
        if borrowed := prior_set.borrowed:
            prior_set = replace(prior_set, borrowed=replace(borrowed, history=used_part(borrowed.history, [fit.model])))
        described["beliefs"], described["laws"] = stored_priors(prior_set), stored_laws(posterior.laws_to_save())
        described["priors_used"] = (
            prior_frame(posterior).reset_index()[["parameter", "source", "law"]].to_dict("records")
        )
        stored.arrays.update(borrowed_arrays(prior_set))
        columns["coordinates"] = "coordinate", with_priors(fit).points
    sampled: dict[str, Any] = {
        name: (("chain", "draw", axis), rows.reshape(sample.chains, -1, rows.shape[1]))
        for name, (axis, rows) in columns.items()
    }
    sampled |= {name: (("chain", "draw"), each) for name, each in sample.statistics.items()}
    loaded_groups = {"bayesrel_data": _data_group(stored.arrays), "bayesrel_draws": xr.Dataset(sampled)}
    return described, loaded_groups, groups_of(sample)


def _data_group(arrays: Mapping[str, np.ndarray]) -> xr.Dataset:
    """Put arrays into one group. Those whose names share a prefix are of one length."""
    return xr.Dataset({name: (name.rpartition(".")[0] or "row", column) for name, column in arrays.items()})


def _parts_of_modes(fits: ModeFits) -> tuple[dict[str, Any], dict[str, xr.Dataset], dict[str, xr.Dataset]]:
    history, arrays = stored_history(used_part(fits.history, [fit.model for fit in fits.fits.values()]))
    modes, loaded_groups, groups = {}, {"bayesrel_data": _data_group(arrays)}, dict[str, xr.Dataset]()
    for place, (mode, fit) in enumerate(fits.fits.items()):
        modes[mode], its_own, its_groups = _parts_of(fit)
        loaded_groups |= {f"mode_{place}/{name}": group for name, group in its_own.items()}
        groups |= {f"mode_{place}/{name}": group for name, group in its_groups.items()}
    described = {"kind": "modes", "history": history, "modes": modes, "seed": fits.seed, "command": fits.command}
    return described, loaded_groups, groups


def write_fit(fit: Fit | ModeFits, path: FilePath) -> None:
    require_writable(path)
    described, loaded_groups, groups = _parts_of_modes(fit) if isinstance(fit, ModeFits) else _parts_of(fit)
    text = json.dumps(described)
    attributes = {"bayesrel_format": FORMAT, "bayesrel_version": __version__, "bayesrel_fit": text}
    root = xr.Dataset(attrs=attributes | {"bayesrel_checksum": _checksum(text, loaded_groups)})
    # These are the bulk of the file, and `load` computes them again in full.
    single = {
        group: {name: {"dtype": "float32"} for name, values in groups[group].items() if values.size > _BULKY}
        for group in groups
        if group.endswith(("log_likelihood", "posterior_predictive"))
    }
    # In memory, since HDF5 does not survive a write that fails: it crashes the process.
    content = io.BytesIO()
    with load("h5netcdf").File(content, "w") as file:
        root.dump_to_store(xr.backends.H5NetCDFStore(file))
        for name, group in (groups | loaded_groups).items():
            group.dump_to_store(xr.backends.H5NetCDFStore(file.create_group(name)), encoding=single.get(name))
    content.seek(0, os.SEEK_END)
    content.write(_SEAL + hashlib.sha256(content.getvalue()).digest())
    write_whole(path, content.getvalue())


def _seal_is_broken(file: BinaryIO) -> bool:
    """Tell whether a file has changed since it was sealed. Other tools may drop the seal.

    This is checked before HDF5 reads anything, since some damage makes it loop for ever.
    """
    body = file.seek(max(file.seek(0, os.SEEK_END) - len(_SEAL) - 32, 0))
    ending = file.read()
    file.seek(0)
    return ending.startswith(_SEAL) and ending != _SEAL + hashlib.sha256(file.read(body)).digest()


def _checksum(text: str, groups: Mapping[str, xr.Dataset]) -> str:
    digest = hashlib.sha256(text.encode())
    for group in groups.values():
        for name in sorted(map(str, group)):
            values = group[name].to_numpy()
            is_text = values.dtype.kind in "OUT"
            digest.update(json.dumps(values.tolist()).encode() if is_text else values.astype("<f8").tobytes())
    return digest.hexdigest()


def read_fit(path: FilePath, pieces: Sequence[Any]) -> Fit | ModeFits:
    name = os.fspath(path)
    if not os.path.isfile(name):
        raise InputError(f"Cannot read {name}: there is no such file. Check the path.")
    try:
        attributes, loaded_groups = _contents(name)
    except InputError:
        raise
    except Exception as error:  # HDF5 has no one kind of error for a broken file
        raise InputError(_damaged(name, "it cannot be opened as netCDF")) from error
    text = str(attributes.get("bayesrel_fit"))
    if _checksum(text, loaded_groups) != attributes.get("bayesrel_checksum"):
        raise InputError(_damaged(name, "its contents have changed since it was written"))
    try:
        described = json.loads(text)
        restore = _restored_modes if described["kind"] == "modes" else _restored
        return restore(int(attributes["bayesrel_format"]), described, loaded_groups, pieces)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except (KeyError, TypeError, IndexError, ValueError) as error:
        raise InputError(_damaged(name, f"it does not describe a fit: {error}")) from None


def _damaged(name: str, how: str) -> str:
    return f"{name} is damaged, or is not a saved fit ({how}). Restore it from a copy, or fit the record again."


def _contents(name: str) -> tuple[dict[str, Any], dict[str, xr.Dataset]]:
    with open(name, "rb") as file:
        if _seal_is_broken(file):
            raise InputError(_damaged(name, "its contents have changed since it was written"))
        file.seek(0)
        attributes = dict(xr.load_dataset(file, engine="h5netcdf").attrs)
        if "bayesrel_format" not in attributes:
            raise InputError(f"{name} was not saved by bayesrel. Save a fit with {option('out')}.")
        if int(attributes["bayesrel_format"]) > FORMAT:
            raise InputError(
                f"{name} was saved by a newer bayesrel ({attributes.get('bayesrel_version')}), in format "
                f"{attributes['bayesrel_format']}; this one reads up to format {FORMAT}. Upgrade bayesrel."
            )
        groups = _OWN_GROUPS
        if modes := json.loads(attributes["bayesrel_fit"]).get("modes"):
            groups = [groups[0], *(f"mode_{place}/{name}" for place in range(len(modes)) for name in groups)]
        return attributes, {group: xr.load_dataset(file, engine="h5netcdf", group=group) for group in groups}


def _restored(
    file_format: int, described: dict[str, Any], loaded_groups: Mapping[str, xr.Dataset], pieces: Sequence[Any]
) -> Fit:
    data, sampled = ({str(name): array.to_numpy() for name, array in group.items()} for group in loaded_groups.values())
    process = _PROCESSES[described["kind"]]

    if file_format == 1:
        described = _format1.upgraded(described, data)
    likelihood, seed = process.restored(Stored(described, data), pieces), described["seed"]
    found: dict[str, Any] = {
        "values": {name: sampled["values"][..., at].ravel() for at, name in enumerate(described["mixing"])},
        "mixing": {name: tuple(figures) for name, figures in described["mixing"].items()},
        "diagnostics": Diagnostics(
            **described["diagnostics"] | {"problems": tuple(described["diagnostics"]["problems"])}
        ),
        "statistics": {name: sampled[name] for name in described["statistics"]},
    }
    sample: FitSample
    if imported := described.get("from_pymc"):
        named, arguments = NamedProcess(likelihood, imported["sizes"]), sampled["arguments"]
        rows = arguments.reshape(-1, arguments.shape[-1])
        sample = ImportedSample(
            named, rows, seed, len(arguments), names=imported["names"], held=imported["held"], **found
        )
    else:
        prior_set = replace(restored_priors(described["beliefs"], data), saved=restored_laws(described["laws"]))
        posterior, saved = likelihood.posterior(prior_set), sampled["coordinates"]
        points = _coordinates(posterior, saved.reshape(-1, len(posterior.names)), found["values"])
        draws = Draws(points.reshape(saved.shape), posterior.evaluate(points), importance=None, **found)
        sample = OwnSample(posterior, draws, seed)
    return Fit(seed, restored_warnings(described["warnings"]), sample, described["command"])


def _restored_modes(
    file_format: int, described: dict[str, Any], loaded_groups: Mapping[str, xr.Dataset], pieces: Sequence[Any]
) -> ModeFits:
    fits = {
        mode: _restored(file_format, its, {name: loaded_groups[f"mode_{place}/{name}"] for name in _OWN_GROUPS}, pieces)
        for place, (mode, its) in enumerate(described["modes"].items())
    }
    arrays = {str(name): array.to_numpy() for name, array in loaded_groups["bayesrel_data"].items()}
    return ModeFits(fits, restored_history(described["history"], arrays), described["seed"], described["command"])


def _coordinates(posterior: Posterior, saved: np.ndarray, values: Mapping[str, np.ndarray]) -> np.ndarray:
    """Return the saved coordinates while they still mean the saved values, and otherwise work them out again."""
    meant = posterior.values_at(saved)
    if all(np.allclose(meant[name], values[name], rtol=1e-9, atol=0) for name in posterior.names):
        return saved
    return np.clip(posterior.coordinates_of({name: values[name] for name in posterior.names}, saved), -1e3, 1e3)
