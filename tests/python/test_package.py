"""The Python package on the simulated demo, in the forms that users have their data in."""

import io
import json
import multiprocessing
import signal
import threading
import time
from types import SimpleNamespace

import dask
import numpy as np
import pandas as pd
import pyproj
import pytest
import rioxarray  # noqa: F401
import xarray as xr
import xradar
from dask.callbacks import Callback
from distributed import Client
from isohyet import InputError, InputWarning, correct_attenuation, link_rain, run, validate
from package_tools import assert_same_maps, quiet, tables, written

pytestmark = quiet
CHEAP = {"time": {"step": "15min"}, "grid": {"resolution": 2000}, "mapping": "idw"}


@pytest.fixture(scope="module")
def given(demo):
    """The demo's links, gauges and sweeps, and its gauges as a Dataset and its maps as a radar grid."""
    gauges = pd.read_csv(demo / "input/gauges.csv", parse_dates=["time"])
    stations = (
        gauges.assign(time=gauges.time.dt.tz_convert(None)).set_index(["time", "station_id"]).to_xarray()
    )
    sites = {name: stations[name].max("time") for name in ("longitude", "latitude")}
    return SimpleNamespace(
        links=xr.load_dataset(demo / "input/links.nc"),
        gauges=gauges,
        stations=stations.drop_vars(sites).assign_coords(sites),
        trees=[xradar.io.open_odim_datatree(path) for path in sorted(demo.glob("input/sweeps/*.h5"))],
        grids=written(demo / "output")[["precipitation", "crs", "time_bnds"]],
    )


@pytest.fixture(scope="module")
def country(isohyet, tmp_path_factory):
    """The arguments for two simulated days in lazily opened files, and the program's maps of them."""
    folder = tmp_path_factory.mktemp("country")
    isohyet("simulate", folder, "--days=2", "--links=30", "--gauges=12", "--size=40")
    isohyet("run", folder / "run.toml", "--set=output.formats=netcdf", "--set=output.file_period=day")
    # xarray would unpack in single precision, and the program does in double.
    options = {"data_vars": "minimal", "coords": "minimal", "compat": "override", "mask_and_scale": False}
    arguments = tables(
        folder / "run.toml",
        links=xr.open_mfdataset(sorted(folder.glob("links/*.nc")), **options),
        gauges=[pd.read_csv(path) for path in folder.glob("gauges/*.csv")],
        radar=[xr.open_dataset(path, mask_and_scale=False) for path in folder.glob("radar/*.nc")],
    )
    return arguments, written(folder / "output")


def reopened(dataset, **options):
    """`dataset` as it comes from a NetCDF 3 file."""
    return xr.open_dataset(io.BytesIO(bytes(dataset.to_netcdf(engine="scipy"))), **options)


LINK_FORMS = {
    "transposed": lambda links: links.transpose("time", "cml_id", "sublink_id"),
    "backwards": lambda links: links.isel(time=slice(None, None, -1), cml_id=slice(None, None, -1)),
    "shuffled": lambda links: links.isel(time=np.random.default_rng(1).permutation(links.sizes["time"])),
    "seconds": lambda links: links.assign_coords(time=links.time.astype("datetime64[s]")),
    "zoned": lambda links: links.assign_coords(
        time=links.indexes["time"].tz_localize("UTC").tz_convert("Asia/Seoul")
    ),
    "cftime": lambda links: links.convert_calendar("standard", use_cftime=True),
    "object ids": lambda links: links.assign_coords(cml_id=links.cml_id.astype(object)),
    "byte ids": lambda links: links.assign_coords(cml_id=links.cml_id.astype("S")),
    "big-endian": lambda links: links.assign(rsl=links.rsl.copy(data=links.rsl.values.astype(">f8"))),
    "dask": lambda links: links.chunk(time=100, cml_id=7),
    "undecoded": lambda links: reopened(links.drop_encoding(), decode_cf=False),
    "stale encoding": lambda links: links.assign(
        rsl=xr.Variable(
            links.rsl.dims, links.rsl.data, {}, {"scale_factor": 9, "_FillValue": links.rsl.median().item()}
        )
    ),
    "packed limits": lambda links: links.assign(
        rsl=links.rsl.assign_attrs(valid_range=np.int16([-30000, -200]))
    ),
    "in parts": lambda links: {"data": [links.isel(time=slice(90, None)), links.isel(time=slice(90))]},
    "table": lambda links: links.to_dataframe(),
}


@pytest.mark.parametrize("form", LINK_FORMS)
def test_the_form_of_links_changes_no_value(given, form):
    expected = link_rain(given.links).rainfall_amount
    assert expected.max() > 0.2
    made = link_rain(LINK_FORMS[form](given.links)).rainfall_amount
    xr.testing.assert_allclose(made, expected, atol=1e-4 if form == "table" else 0, rtol=0)


GAUGE_FORMS = {
    "naive": lambda given: given.gauges.assign(time=given.gauges.time.dt.tz_convert(None)),
    "zoned": lambda given: given.gauges.assign(time=given.gauges.time.dt.tz_convert("America/Lima")),
    "local": lambda given: {
        "data": given.gauges.assign(
            time=given.gauges.time.dt.tz_convert("Europe/Berlin").dt.tz_localize(None)
        ),
        "csv": {"time_zone": "Europe/Berlin"},
    },
    "indexed": lambda given: given.gauges.set_index(["station_id", "time"]).sort_index(),
    "shuffled": lambda given: given.gauges.sample(frac=1, random_state=1),
    "nullable": lambda given: given.gauges.convert_dtypes().astype({"station_id": "category"}),
    "wide": lambda given: {
        "data": given.gauges.pivot(index="time", columns="station_id", values="rainfall_amount").rename_axis(
            None
        ),
        "metadata": given.gauges.groupby("station_id")[["longitude", "latitude"]].first(),
        "units": "mm",
    },
    "dataset": lambda given: given.stations,
    "array": lambda given: given.stations.rainfall_amount.T,
    "unnamed array": lambda given: given.stations.rainfall_amount.rename(None).assign_attrs(units="mm"),
}


@pytest.mark.parametrize("form", GAUGE_FORMS)
def test_the_form_of_gauges_changes_no_value(given, form):
    assert_same_maps(run(gauges=GAUGE_FORMS[form](given), **CHEAP), run(gauges=given.gauges, **CHEAP), 0)


GRID_FORMS = {
    "transposed": lambda grids: grids.transpose("x", "time", "y", "nv"),
    "south up": lambda grids: grids.sortby("y"),
    "backwards": lambda grids: grids.isel(time=slice(None, None, -1)),
    "array": lambda grids: grids.set_coords("crs").precipitation,
    "dask": lambda grids: grids.chunk(time=5, x=100),
    "frames": lambda grids: [grids.isel(time=index) for index in range(grids.sizes["time"])],
    "all coordinates": lambda grids: xr.decode_cf(reopened(grids, decode_cf=False), decode_coords="all"),
}


@pytest.mark.parametrize("form", GRID_FORMS)
def test_a_radar_grid_in_any_form_comes_back_as_it_went_in(given, form):
    made = run(radar=GRID_FORMS[form](given.grids), time={"step": pd.Timedelta(minutes=5)})
    xr.testing.assert_allclose(made.precipitation.drop_vars("crs"), given.grids.precipitation, atol=1e-3)


def with_site(tree):
    return tree["sweep_0"].to_dataset(inherit="all_coords")


SWEEP_FORMS = {
    "nodes": lambda trees: [tree["sweep_0"] for tree in trees],
    "datasets": lambda trees: [with_site(tree) for tree in trees],
    "transposed": lambda trees: [with_site(tree).transpose("range", "azimuth") for tree in trees],
    "stacked": lambda trees: xr.concat(
        map(with_site, trees), "volume_time", data_vars="all", coords="different", compat="equals"
    ),
    "georeferenced": lambda trees: [tree.copy().xradar.georeference() for tree in trees],
    "undecoded": lambda trees: [
        xradar.io.open_odim_datatree(tree["sweep_0"].DBZH.encoding["source"], mask_and_scale=False)
        for tree in trees
    ],
}


@pytest.mark.parametrize("form", SWEEP_FORMS)
def test_the_form_of_sweeps_changes_no_value(given, form):
    trees = given.trees[8:12]
    assert_same_maps(run(radar=SWEEP_FORMS[form](trees), **CHEAP), run(radar=trees, **CHEAP), 0)


def test_gates_that_the_user_has_masked_are_missing_and_not_dry(given):
    sweep = with_site(given.trees[10])
    masked = sweep.drop_vars("nyquist_velocity").where(sweep.azimuth < 180)
    with pytest.warns(InputWarning, match="lost its encoding"):
        rain = run(radar=masked, **CHEAP).precipitation[0]
    whole = run(radar=sweep, **CHEAP).precipitation[0]
    site = pyproj.Proj(rain.crs.crs_wkt)(float(sweep.longitude), float(sweep.latitude))
    west, east = rain.x < site[0] - 4000, rain.x > site[0] + 4000
    assert rain[:, west].isnull().all() and whole[:, west].notnull().any()
    is_wet = (whole > 1) & east
    assert is_wet.sum() > 20
    assert rain.where(is_wet).mean() == pytest.approx(float(whole.where(is_wet).mean()), rel=0.1)


def test_a_sweep_is_corrected_and_the_result_is_not_corrected_twice(given):
    sweep = with_site(given.trees[10])
    corrected = correct_attenuation(sweep, given.links, frequency=9.4)
    assert corrected.PIA.max() > 3
    assert corrected.PIA.attrs["links"]
    assert_same_maps(run(radar=corrected, **CHEAP), run(radar=sweep, **CHEAP), 0)


def test_a_subset_has_the_values_of_its_links_and_steps(given):
    settings = {"wet_dry": "rolling-std", "wet_antenna": "kr-alt"}
    whole = link_rain({"data": given.links, **settings}).rainfall_amount
    wettest, (start, end) = whole.sum("time").idxmax().item(), whole.time[[30, -30]]
    one = link_rain({"data": given.links.sel(cml_id=wettest), **settings}, time={"start": start, "end": end})
    xr.testing.assert_allclose(one.rainfall_amount, whole.sel(cml_id=[wettest])[31:-29])


def test_the_details_of_links_agree_with_their_signal_and_with_each_other(given):
    links = given.links.copy(deep=True)
    links["rsl"][{"cml_id": 3}] = np.nan
    rain = link_rain(links, details=True)
    loss = (links.tsl - links.rsl).transpose("time", "cml_id", "sublink_id").values
    assert np.nanmedian(np.abs(rain.loss.values - loss)) < 1e-4
    fade = (rain.loss - rain.baseline).max("sublink")
    assert fade.where(rain.rainfall_rate > 5).min() > 0
    assert (rain.wet.where(rain.rainfall_amount > 0) != 0).all()
    assert rain.wet[:, 3].isnull().all() and rain.rainfall_amount[:, 3].isnull().all()
    np.testing.assert_allclose(rain.rainfall_rate, 60 * rain.rainfall_amount)
    again = link_rain({"data": rain, "variable": "rainfall_amount"})
    np.testing.assert_allclose(again.rainfall_amount, rain.rainfall_amount, atol=1e-6)


def test_steps_across_midnight_conserve_the_rain_of_links(country):
    links, limits = country[0]["links"], {"start": "2024-06-01T22:30", "end": "2024-06-02T01:30"}
    minutes, hours = (
        link_rain(links, time={**limits, "step": step}).rainfall_amount for step in ("1min", "1h")
    )
    expected = minutes.coarsen(time=60).reduce(np.sum).values
    assert np.nansum(expected[1]) > 0
    np.testing.assert_allclose(np.where(np.isnan(expected), np.nan, hours), expected, atol=1e-4)


def test_several_networks_have_their_own_settings(given):
    west = given.gauges.longitude < given.gauges.longitude.median()
    in_cm = given.gauges[~west].assign(rainfall_amount=lambda rows: rows.rainfall_amount / 10)
    made = run(gauges=[given.gauges[west], {"data": in_cm, "units": "cm", "name": "east"}], **CHEAP)
    assert_same_maps(made, run(gauges=given.gauges, **CHEAP))


def test_lazy_maps_are_those_of_the_program_in_any_chunks(country):
    arguments, expected = country
    assert_same_maps(run(**arguments), expected)
    lazy = run(**arguments, chunks={"time": 125})
    assert lazy.precipitation.chunks[0] == (125,) * 4 + (76,)
    xr.testing.assert_equal(lazy.compute(), run(**arguments))


def test_a_cluster_maps_zarr_to_zarr(country, tmp_path):
    arguments, expected = country
    links = arguments["links"]["data"].drop_encoding()
    # Zarr's attributes have no single precision, so the scale of a tenth is given as a double.
    links = links.assign({name: links[name].assign_attrs(scale_factor=0.1) for name in ("tsl", "rsl")})
    links.to_zarr(tmp_path / "links.zarr")
    arguments = {**arguments, "links": xr.open_zarr(tmp_path / "links.zarr")}
    with Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None):
        run(**arguments, chunks="auto").to_zarr(tmp_path / "maps.zarr")
        with pytest.raises(InputError, match="persisted"):
            run(links=arguments["links"].persist(), chunks="auto")
    assert_same_maps(xr.open_zarr(tmp_path / "maps.zarr").compute(), expected)


@pytest.mark.parametrize("use", ["store", "sum"])
def test_chunks_do_not_pile_up_while_several_variables_are_used(country, tmp_path, use):
    maps, held = run(gauges=country[0]["gauges"], grid={"resolution": 5000}, chunks={"time": 6}), []

    def count(key, result, graph, state, worker):
        held.append(sum("isohyet-maps" in str(own) for own in state["cache"]))

    with dask.config.set(scheduler="synchronous"), Callback(posttask=count):
        maps.to_zarr(tmp_path / "maps.zarr") if use == "store" else maps.sum("time").compute()
    assert len(maps.data_vars) == 4 and len(maps.chunks["time"]) == 32
    assert 1 <= max(held) <= 4


def watched(links, look):
    """`links` whose received levels call `look` with the number of each block of 6 hours that is read."""

    def read(block, block_id=None):
        look(block_id[links.rsl.get_axis_num("time")])
        return block

    levels = links.rsl.chunk(time=360).data
    return links.assign(rsl=links.rsl.copy(data=levels.map_blocks(read, meta=levels._meta)))


def test_only_the_window_of_the_steps_is_read_and_only_when_they_are_needed(country):
    read = []
    links = watched(country[0]["links"]["data"], read.append)
    maps = run(links=links, **CHEAP, chunks={"time": 8})
    assert not read
    maps.precipitation[20].compute()
    assert 0 in read and 7 not in read


def test_few_files_stay_open_and_the_option_for_that_is_restored(country):
    run(radar=country[0]["radar"], **CHEAP)
    assert len(xr.backends.file_manager.FILE_CACHE) <= 6
    assert xr.get_options()["file_cache_maxsize"] == 128


def test_a_read_that_fails_ends_the_run_with_its_cause(country):
    def fail(block):
        if block == 7:
            raise OSError("the disk is gone")

    links = watched(country[0]["links"]["data"], fail)
    for make in (
        link_rain,
        lambda links: run(links=links),
        lambda links: run(links=links, chunks="auto").load(),
    ):
        with pytest.raises(InputError, match="links: variable `rsl`.*the disk is gone") as raised:
            make(links)
        assert isinstance(raised.value.__cause__, OSError)


@pytest.fixture
def heeding_ctrl_c():
    """A process that a script starts in the background ignores Ctrl-C, and Python leaves it so."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_ends_a_run_before_it_reads_on(country, heeding_ctrl_c):
    read = []

    def interrupt(block):
        if not read:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            time.sleep(0.5)
        read.append(block)

    with dask.config.set(scheduler="synchronous"), pytest.raises(KeyboardInterrupt):
        run(links=watched(country[0]["links"]["data"], interrupt))
    assert read and 7 not in read
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("isohyet")]


def test_the_bar_counts_steps_and_is_not_shown_in_a_log(given, capsys, monkeypatch):
    monkeypatch.setattr("isohyet._job.BAR_DELAY", 0)
    run(gauges=given.gauges, **CHEAP)
    assert capsys.readouterr().err == ""
    steps = run(gauges=given.gauges, **CHEAP, progress=True).sizes["time"]
    assert f"/{steps} " in capsys.readouterr().err


def total(links):
    return float(link_rain(links).rainfall_amount.sum())


def test_a_forked_process_can_run_too(given):
    expected = total(given.links)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(total, [given.links]).get(60) == expected


def test_notes_are_warnings_at_the_call_and_an_attribute(given):
    links = given.links.assign(
        site_0_lat=given.links.site_0_lat.where(given.links.cml_id != given.links.cml_id[0])
    )
    subject = f"link {given.links.cml_id[0].item()}: set aside"
    with pytest.warns(InputWarning) as caught:
        maps = run(links=links, **CHEAP)
    assert subject in maps.attrs["isohyet_notes"]
    assert [warning.filename for warning in caught if subject in str(warning.message)] == [__file__]


def test_rioxarray_places_the_maps_and_netcdf_keeps_them(given, tmp_path):
    grid = {
        "crs": pyproj.CRS(32632),
        "resolution": np.int64(500),
        "bounds": np.array([470, 5510, 530, 5570]) * 1e3,
    }
    maps = run(gauges=given.gauges, grid=grid, mapping="idw")
    rain = maps.precipitation.sum("time", keep_attrs=True)
    assert rain.rio.crs.to_epsg() == 32632
    assert rain.rio.bounds() == tuple(grid["bounds"])
    totals = given.gauges.groupby(["longitude", "latitude"]).rainfall_amount.sum()
    lon, lat = totals.idxmax()
    at_gauge = rain.rio.reproject("EPSG:4326").sel(x=lon, y=lat, method="nearest")
    assert at_gauge == pytest.approx(totals.max(), rel=0.05)
    maps.to_netcdf(tmp_path / "maps.nc")
    assert_same_maps(xr.load_dataset(tmp_path / "maps.nc"), maps, 0)


def test_validation_has_the_scores_of_the_program(given, demo, isohyet, tmp_path):
    config = tmp_path / "run.toml"
    config.write_text(f"grid.resolution = 1000\nlinks.files = '{demo}/input/links.nc'")
    for options, arguments in [
        (["--folds=3"], {"folds": 3}),
        (["--gauges", demo / "input/gauges.csv"], {"reference": given.gauges}),
    ]:
        isohyet("validate", config, "--output", tmp_path, *options)
        rows = json.loads((tmp_path / "validation.json").read_text())["rows"]
        scores = validate(**tables(config, links=given.links), **arguments)
        assert list(scores.index) == [row["name"] for row in rows]
        np.testing.assert_allclose(scores.rmse, [row["scores"]["rmse"] for row in rows], rtol=1e-4)


REFUSALS = {
    "there is no input": lambda given: run(),
    r"^time.step: `5 parsecs` is not a duration": lambda given: run(
        links=given.links, time={"step": "5 parsecs"}
    ),
    r"^links.wet_dyr: unknown key.*`data`": lambda given: run(links={"data": given.links, "wet_dyr": "stft"}),
    r"^grid.crs: `Mars` is not a known CRS": lambda given: run(links=given.links, grid={"crs": "Mars"}),
    r"^grid.crs: .* is not measured in metres": lambda given: run(links=given.links, grid={"crs": 4326}),
    r"^grid.resolution: nan": lambda given: run(links=given.links, grid={"resolution": np.nan}),
    r"^links: give the opened .* `data`": lambda given: run(links={"files": ["links.nc"]}),
    r"^links: it holds no data": lambda given: run(links={"data": []}),
    r"^links: .*no records": lambda given: run(links=given.links.isel(time=slice(0))),
    r"^links: ": lambda given: run(links=given.links.isel(cml_id=slice(0))),
    r"^links: .*time": lambda given: run(links=given.links.drop_vars("time")),
    r"^links: .*calendar": lambda given: run(links=given.links.convert_calendar("noleap")),
    r"^links: .*numbers": lambda given: run(links=given.links.assign(rsl=given.links.rsl.astype(complex))),
    r"^links\[1\]: ": lambda given: run(links=[given.links, xr.Dataset()]),
    r"^links: give one network": lambda given: link_rain([given.links, given.links]),
    r"^gauges: ": lambda given: run(links=given.links, gauges=pd.DataFrame()),
    r"^gauges: .*`gauges.": lambda given: run(gauges=given.gauges.drop(columns="latitude")),
    r"`sites.csv` is a path": lambda given: run(gauges={"data": given.gauges, "metadata": "sites.csv"}),
    r"^radar: .*rise or fall": lambda given: run(radar=given.grids.isel(x=[0, 2, 1, 3])),
    r"^radar: .*`radar.units`": lambda given: run(
        radar=given.grids.assign(
            precipitation=given.grids.precipitation.drop_attrs(deep=False).assign_attrs(grid_mapping="crs")
        )
    ),
    r"^radar: .*where the radar stands": lambda given: run(radar=given.trees[0]["sweep_0"].to_dataset()),
    r"^radar: it has no sweep": lambda given: correct_attenuation(given.grids),
    r"^chunks: ": lambda given: run(links=given.links, chunks={"x": 5}),
    r"^threads: ": lambda given: run(links=given.links, threads=0),
    r"^folds: ": lambda given: validate(links=given.links, folds=1),
    r"^methods: ": lambda given: validate(links=given.links, methods=["magic"]),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_wrong_input_is_refused_with_its_place_and_cause(given, message):
    with pytest.raises(InputError, match=message):
        REFUSALS[message](given)


def test_a_path_in_place_of_data_is_a_type_error():
    with pytest.raises(TypeError, match="links: expected an xarray Dataset.*open the file first"):
        run(links="links.nc")
