"""Radar sweeps as xradar gives them, laid out as the groups of a CfRadial 2 file."""

from collections.abc import Iterator

import xarray as xr

from ._arrays import Arrays
from ._errors import InputError

# What a DataTree keeps outside its sweeps.
OF_THE_RADAR = ("longitude", "latitude", "altitude", "frequency", "radar_beam_width_v")
OF_THE_SWEEP = ("sweep_mode", "sweep_fixed_angle", "fixed_angle", *OF_THE_RADAR)


def is_sweep(dataset: xr.Dataset) -> bool:
    """Whether `dataset` has the rays of one sweep. A CfRadial 1 volume has those of several."""
    names = dataset.variables
    return "azimuth" in names and "range" in names and "sweep_start_ray_index" not in names


def of_tree(tree: xr.DataTree) -> Iterator[tuple[xr.DataTree, xr.Dataset]]:
    """Each node that is a sweep, and its Dataset with what the nodes above it say of the radar."""
    for node in tree.subtree:
        sweep = node.to_dataset()
        if not is_sweep(sweep):
            continue
        for parent in node.parents:
            for holder in filter(None, [parent, parent.children.get("radar_parameters")]):
                lacking = [name for name in OF_THE_RADAR if name in holder.variables and name not in sweep]
                sweep = sweep.assign_coords({name: holder.variables[name] for name in lacking})
        yield node, sweep


def scans(sweep: xr.Dataset) -> list[xr.Dataset]:
    """The single sweeps of a Dataset in which `xarray.concat` may have stacked several."""
    gates = sweep["range"].dims[-1:]
    rays = [axis for axis in ("azimuth", "elevation", "time") if axis in sweep["azimuth"].dims][:1]
    own = {*gates, *(rays or sweep["azimuth"].dims[-1:])}
    moments = [moment for moment in sweep.data_vars.values() if own <= set(moment.dims)]
    for axis in (axis for moment in moments for axis in moment.dims if axis not in own):
        return [scan for index in range(sweep.sizes[axis]) for scan in scans(sweep.isel({axis: index}))]
    spread = [name for name in OF_THE_SWEEP if name in sweep.data_vars and sweep[name].ndim]
    return [sweep.assign({name: _single(sweep[name]) for name in spread}).transpose(..., *gates)]


def _single(spread: xr.DataArray) -> xr.Variable:
    """A value of the whole sweep, which `Dataset.where` has spread over the gates that it keeps."""
    values = spread.values.ravel()
    return xr.Variable((), values[spread.notnull().values.argmax()], spread.attrs)


def volume(sweeps: list[xr.Dataset], place: str) -> Arrays:
    """The single `sweeps` of one radar, as one input."""
    variables: dict[str, xr.Variable] = {}
    for number, sweep in enumerate(sweeps):
        if "latitude" not in sweep.variables or "longitude" not in sweep.variables:
            advice = "pass the DataTree or its node, or add the coordinates longitude, latitude and altitude"
            raise InputError(f"{place}: the sweep does not say where the radar stands; {advice}")
        variables |= Arrays.of(sweep, f"sweep_{number}/").variables
    return Arrays(variables, {})


def volumes(data: xr.Dataset | xr.DataTree, place: str) -> list[Arrays]:
    """The inputs that a sweep or a tree stands for: one, unless sweeps are stacked along time."""
    sweeps = [sweep for _, sweep in of_tree(data)] if isinstance(data, xr.DataTree) else [data]
    stacks = [scans(sweep) for sweep in sweeps]
    if all(len(stack) == 1 for stack in stacks):
        return [volume([stack[0] for stack in stacks], place)] if stacks else []
    # The engine joins sweeps into volumes by their times.
    return [volume([scan], place) for stack in stacks for scan in stack]
