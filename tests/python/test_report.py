"""The report in headless Chromium, driven through the DevTools protocol on a pipe."""

import json
import os
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import xarray as xr

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--remote-debugging-pipe",
    "--window-size=1280,900",
]
HOSTILE = "</script><img src=x onerror=document.title='broken'>{{script}}"


class Page:
    """One tab. Everything that it fetches, and every error in it, is collected."""

    def __init__(self, process):
        self.process, self.unread, self.count, self.session = process, b"", 0, {}
        self.requests, self.errors = [], []
        target = self.call("Target.createTarget", url="about:blank")
        self.session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Runtime", "Network", "Log", "Page"):
            self.call(f"{domain}.enable")

    def receive(self):
        while b"\0" not in self.unread:
            more = self.process.stdout.read1()
            assert more, "the browser has gone"
            self.unread += more
        message, _, self.unread = self.unread.partition(b"\0")
        message = json.loads(message)
        if message.get("method") == "Network.requestWillBeSent":
            self.requests.append(message["params"]["request"]["url"])
        elif message.get("method") in ("Runtime.exceptionThrown", "Log.entryAdded"):
            self.errors.append(message["params"])
        return message

    def call(self, method, **params):
        self.count += 1
        command = {"id": self.count, "method": method, "params": params, **self.session}
        self.process.stdin.write(json.dumps(command).encode() + b"\0")
        self.process.stdin.flush()
        while (message := self.receive()).get("id") != self.count:
            pass
        return message["result"]

    def __call__(self, expression):
        """The value of some JavaScript, in which $ is `querySelector`."""
        script = f"(async ($) => ({expression}))((selector) => document.querySelector(selector))"
        answer = self.call("Runtime.evaluate", expression=script, awaitPromise=True, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def until(self, condition):
        """Waits for `condition`. The limit only ends a test that would hang."""
        for _ in range(3000):
            if self(f"await new Promise((done) => setTimeout(done, 20)), Boolean({condition})"):
                return
            assert not self.errors
        pytest.fail(f"never true: {condition}")

    def open(self, path):
        self.call("Page.navigate", url=path.as_uri())
        self.until("document.body && 'ready' in document.body.dataset")

    def text(self, selector):
        return self(f"$({selector!r}).innerText")

    def set(self, selector, value, event="input"):
        self(f"$({selector!r}).value = {value!r}, $({selector!r}).dispatchEvent(new Event({event!r}))")

    def readout(self, figure, across, down):
        """What a map says when the pointer is at these shares of its width and height."""
        box = self(f"$('{figure} canvas').getBoundingClientRect().toJSON()")
        x, y = box["x"] + across * box["width"], box["y"] + down * box["height"]
        self.call("Input.dispatchMouseEvent", type="mouseMoved", x=x, y=y)
        return self.text(f"{figure} output")


@pytest.fixture
def page(tool, tmp_path):
    # Chromium wants its pipe on descriptors 3 and 4, and will not start its sandbox as root.
    flags = [*FLAGS, f"--user-data-dir={tmp_path / 'profile'}", *["--no-sandbox"] * (os.geteuid() == 0)]
    command = ["sh", "-c", 'exec "$@" 3<&0 4>&1 0</dev/null 1>/dev/null 2>&1', "sh", tool("chromium"), *flags]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            page = Page(process)
            yield page
        finally:
            process.terminate()
    assert not page.errors
    assert len([url for url in page.requests if not url.startswith("data:")]) == 1, (
        "the page is not self-contained"
    )


def test_the_demo_has_every_section_and_its_slider_moves_the_map(demo, isohyet, page, tmp_path):
    output = shutil.copytree(demo / "output", tmp_path / "output")
    isohyet("validate", demo / "run.toml", "--output", output)
    assert str(output / "report.html") in isohyet("report", output).stdout
    page.open(output / "report.html")
    assert (
        page("[...document.querySelectorAll('section')].filter((one) => one.hidden).map((one) => one.id)")
        == []
    )
    for drawn in ("#timeline .bar", "#variogram circle", "#trace .wet", "#trace .baseline", "#scores .best"):
        assert page(f"$('{drawn}') !== null"), drawn
    assert page("new Set([...document.querySelectorAll('canvas')].map((one) => one.toDataURL())).size") == 5

    before = page("$('#step-map canvas').toDataURL()")
    page.set("#slider", 0)
    first = json.loads((output / "run.json").read_text())["steps"][0]
    page.until(f"$('#step-map span').innerText.endsWith('{first['start'][11:16]} – {first['end'][11:16]}')")
    assert page("$('#step-map canvas').toDataURL()") != before
    page("$('#play').click()")
    page.until("$('#slider').value > 1")

    page.call("Emulation.setDeviceMetricsOverride", width=380, height=800, deviceScaleFactor=2, mobile=False)
    page.until("document.documentElement.scrollWidth <= 380")


def test_a_season_is_summed_to_few_frames_that_tell_the_true_rain(isohyet, page, tmp_path):
    ends = pd.date_range("2015-06-01 00:30", "2015-09-01", freq="30min")
    rain = np.zeros((len(ends), 4, 4))
    rain[:, 0, 3], rain[:, 3, 0], rain[1000, 1, 1] = 1 / 64, np.nan, 17
    axes = {"time": ends, "y": 5_603_500 - 1000 * np.arange(4), "x": 500_500 + 1000 * np.arange(4)}
    xr.DataArray(rain, axes, name="rain", attrs={"units": "mm"}).to_netcdf(tmp_path / "radar.nc")
    (tmp_path / "run.toml").write_text(
        'time.step = "30min"\nradar = { files = ["radar.nc"], crs = "EPSG:32632" }\n'
        'output = { dir = "out", formats = ["netcdf"], file_period = "day" }'
    )
    isohyet("run", tmp_path / "run.toml")
    isohyet("report", tmp_path / "out")
    assert (tmp_path / "out/report.html").stat().st_size < 500_000
    page.open(tmp_path / "out/report.html")
    assert page("$('#slider').max") == str(4 * 92 - 1)
    assert page.text("#step-map span") == "21 Jun 18:00 – 00:00"
    assert "69 mm" in page.text("#figures")
    corners = [(0.9, 0.1), (0.4, 0.4), (0.1, 0.8), (0.6, 0.6)]
    expected = ["60 – 80 mm", "15 – 20 mm", "missing", "under 0.1 mm"]
    assert [page.readout("#total-map", *corner).removeprefix("here: ") for corner in corners] == expected

    page.set("#reel", "The 24 wettest steps", "change")
    page.until("$('#step-map span').innerText === '21 Jun 20:00 – 20:30'")
    assert page.readout("#step-map", 0.4, 0.4) == "here: 30 – 40 mm/h"


def test_ids_and_file_names_stay_text(isohyet, page, tmp_path):
    places = {HOSTILE: (9.0, 50.0), "<b>nowhere": (0.0, 0.0), "plain": (9.1, 50.1)}
    rows = [
        (name, f"2015-08-27T0{hour}:00Z", *place, 2.0) for name, place in places.items() for hour in (1, 2)
    ]
    table = pd.DataFrame(rows, columns=["id", "time", "lon", "lat", "rainfall_amount"])
    table.to_csv(tmp_path / "gauges.csv", index=False)
    (tmp_path / "<img src=y>.csv").touch()
    (tmp_path / "run.toml").write_text('time.step = "1h"\ngauges.files = ["*.csv"]\noutput.dir = "out"')
    isohyet("run", tmp_path / "run.toml", status=3)
    isohyet("report", tmp_path / "out")
    page.open(tmp_path / "out/report.html")
    assert page("[document.title, document.images.length]") == ["Rain on 27 August 2015", 0]
    assert "<img src=y>.csv" in page.text("#record")
    assert page.text("#sensor-rows td") == "gauge <b>nowhere" and page.text("#sensor-rows td:last-child")
    page.set("#search", "onerror")
    assert page.text("#sensor-rows td") == f"gauge {HOSTILE}" and page.text("#shown") == "1 sensor"
