// The rest of the page, from top to bottom.

/** Rows of the table of sensors. The search finds the others. */
const ROWS = 200;

function showHeader() {
  const { about } = total;
  const [first, last] = [date(about.start), date(Date.parse(about.end) - 1)];
  document.title = byId("title").textContent = first === last ? `Rain on ${first}` : `Rain from ${first} to ${last}`;
  const { columns, rows, resolution } = run.grid;
  const cells = `${columns} × ${rows} cells of ${figure(resolution)} m`;
  const steps = `${counted(about.steps, "step")} of ${spaced(run.step)}`;
  byId("subtitle").textContent = [`${period(about)} UTC`, steps, cells].join(" · ");
  const empty = about.steps - about.steps_with_data;
  const figures = [
    [`${figure(about.mean)} mm`, "mean over the map"],
    [`${figure(total.max)} mm`, "wettest cell"],
    [`${figure(about.peak)} mm`, `most in ${spaced(run.step)}`],
    [`${Math.floor(100 * total.coverage)} %`, "of the map covered"],
    links.length && [figure(links.length, 9), "links"],
    gauges.length && [figure(gauges.length, 9), "gauges"],
    empty && [figure(empty, 9), empty === 1 ? "step without data" : "steps without data"],
  ];
  for (const [value, meaning] of figures.filter(Boolean)) {
    byId("figures").append(html("div", {}, html("dt", {}, meaning), html("dd", {}, value)));
  }
  const projection = ["unknown", "unnamed", null].includes(run.crs) ? "" : ` The grid is in ${run.crs}.`;
  byId("footer").textContent = `Made by isohyet ${run.version}. All times are UTC.${projection}`;
}

function showSignal() {
  if (!run.traces.length) return;
  byId("signal").hidden = false;
  byId("day").append(...run.traces.map(({ id, start }) => html("option", {}, `${date(start)}, link ${id}`)));
  const draw = () => {
    const { start, seconds, loss, baseline, wet } = run.traces[byId("day").selectedIndex];
    const time = (index) => Date.parse(start) + 1000 * seconds * index;
    const known = [...loss, ...baseline].filter((db) => db !== null);
    const y = known.length ? [Math.min(...known), Math.max(...known)] : [0, 1];
    const x = [loss.findIndex((db) => db !== null), loss.findLastIndex((db) => db !== null) + 1];
    const chart = new Chart(byId("trace"), { x: x.map(time), y, title: "Loss, dB", height: 260 });
    let spell = x[0];
    for (let index = x[0]; index < x[1]; index++) {
      if (!wet[index]) spell = index + 1;
      else if (!wet[index + 1] || index + 1 === x[1]) chart.bar(time(spell), time(index + 1), chart.y[1], "wet");
    }
    const points = (values) => values.map((db, index) => [time(index + 0.5), db]).slice(...x);
    chart.line(points(baseline), "baseline");
    chart.line(points(loss), "loss");
  };
  byId("day").onchange = draw;
  onWidth(byId("trace"), draw);
}

function showRadar() {
  if (total.about.attenuation === null) return;
  byId("radar").hidden = false;
  const largest = { title: "Largest attenuation along a ray, dB", height: 150 };
  chartFrames(byId("attenuation"), largest, (map) => map.about.attenuation);
  const { sweep } = run;
  if (!sweep) {
    byId("radar-text").textContent = "Run with output.sweeps = true to see a sweep here.";
    return;
  }
  const help = sweep.links ? ` with the help of ${counted(sweep.links, "link")}` : "";
  byId("radar-text").textContent =
    `The most attenuated scan: ${shortDate(sweep.time)} ${clock(sweep.time)}, at ${figure(sweep.elevation, 2)}° ` +
    `out to ${figure(sweep.range / 1000)} km, corrected by the method “${sweep.method}”${help}.`;
  const floors = Array.from({ length: MISSING - 1 }, (_, index) => index + 1);
  const echo = { floors, limits: [10, 15, 20, 25, 30, 35, 40, 45, 50, 55], below: "" };
  const loss = { floors, limits: [1, 2, 3, 5, 7, 10, 15, 20, 30, 40], below: "" };
  const panels = [
    [sweep.before, "Measured", "dBZ", echo],
    [sweep.after, "Corrected", "dBZ", echo],
    [sweep.attenuation, "Attenuation", "dB", loss, `up to ${figure(sweep.largest)} dB`],
  ];
  const hosts = panels.map(() => byId("sweeps").appendChild(html("figure")));
  const show = ([picture, title, unit, scale, summary], index) =>
    new MapView(hosts[index], picture, scale).show(picture, title, unit, summary);
  return Promise.all(panels.map(show));
}

function showNetworks() {
  const added = run.validation?.networks ?? [];
  const names = [...new Set([...run.networks, ...added].map(({ name }) => name))];
  if (names.length < 2) return;
  byId("networks").hidden = false;
  byId("networks-text").textContent =
    "The bias is how much a network read above the trusted ones, and was taken off. " +
    (added.length
      ? `The rest is from the validation below, with and without each network; errors are in mm per ${spaced(run.validation.step)}.`
      : "Run isohyet validate to see what each network adds.");
  const percent = (share) => `${(100 * share).toFixed(0)} %`.replace(/^-0 /, "0 ");
  const columns = [
    ["Sensors", "sensors", (count) => figure(count, 9)],
    ["Learned bias", "bias", (share) => (share >= 0.005 ? "+" : "") + percent(share)],
    ["RMSE with it", "with", (mm) => mm.toFixed(3)],
    ["Without it", "without", (mm) => mm.toFixed(3)],
    ["It lowers the RMSE by", "gain", percent],
    ["Values that only it maps", "uncovered", percent],
  ].slice(0, added.length ? undefined : 2);
  const row = (name) => {
    const own = Object.assign({}, ...[...run.networks, ...added].filter((network) => network.name === name));
    const cells = columns.map(([, key, format]) => html("td", {}, (own[key] ?? null) === null ? "–" : format(own[key])));
    return html("tr", {}, html("td", {}, name), ...cells);
  };
  const titles = ["Network", ...columns.map(([title]) => title)].map((title) => html("th", {}, title));
  byId("network-table").append(html("tr", {}, ...titles), ...names.map(row));
}

function showScores() {
  if (!run.validation) return;
  const { scheme, step, rows } = run.validation;
  byId("scores").hidden = false;
  byId("scores-text").textContent =
    `${scheme.replace(/\.$/, "")}. Errors are in mm per ${spaced(step)}. ` +
    "The first row is the configured method, and the best of each score is marked.";
  const decimals = (value) => value.toFixed(3);
  const percent = (value) => `${(100 * value).toFixed(1)} %`;
  // The last entry is the value of a perfect map.
  const columns = [
    ["RMSE", "rmse", decimals, 0],
    ["MAE", "mae", decimals, 0],
    ["Bias", "bias", percent, 0],
    ["Correlation", "pearson", decimals, 1],
    ["Wet/dry MCC", "mcc", decimals, 1],
    ["In the 10–90 % band", "band", percent],
    ["Values", "count", (count) => figure(count, 12)],
  ];
  const cell = (row, [, key, format, perfect]) => {
    if (row[key] === null) return html("td", {}, "–");
    const off = (other) => (other[key] === null ? Infinity : Math.abs(other[key] - perfect));
    return html("td", off(row) === Math.min(...rows.map(off)) ? { class: "best" } : {}, format(row[key]));
  };
  byId("score-table").append(
    html("tr", {}, html("th", {}, "Method"), ...columns.map(([title]) => html("th", {}, title))),
    ...rows.map((row) => html("tr", {}, html("td", {}, row.name), ...columns.map((column) => cell(row, column)))),
  );
}

function showSensors() {
  if (!run.sensors.length) return;
  byId("sensors").hidden = false;
  const aside = run.sensors.filter((sensor) => sensor.reasons.length).length;
  const some = `${counted(aside, "sensor")} of ${figure(run.sensors.length, 9)} set aside at some time, crossed on the maps.`;
  byId("sensors-text").textContent = `${aside ? some : "No sensor was set aside."} Choose a name to find it on the maps.`;
  const reasonsOf = (sensor) =>
    sensor.reasons.map(([reason, steps]) => (steps ? `${reason} (${counted(steps, "step")})` : reason));
  const row = (sensor) => {
    const name = html(sensor.ends.length ? "button" : "span", {}, sensor.name);
    name.onclick = () => {
      if (!sensor.ends.length) return;
      player.chosen = sensor;
      redrawMaps();
      byId("maps").scrollIntoView({ behavior: "smooth" });
    };
    const reasons = reasonsOf(sensor).map((reason) => html("div", {}, reason));
    return html("tr", {}, html("td", {}, name), html("td", {}, sensor.detail), html("td", {}, ...reasons));
  };
  const list = () => {
    const sought = byId("search").value.toLowerCase();
    const found = run.sensors.filter((sensor) => `${sensor.name} ${reasonsOf(sensor)}`.toLowerCase().includes(sought));
    byId("sensor-rows").replaceChildren(...found.slice(0, ROWS).map(row));
    byId("shown").textContent = `${found.length > ROWS ? `The first ${ROWS} of ` : ""}${counted(found.length, "sensor")}`;
  };
  byId("search").oninput = list;
  list();
}

/** The settings as lines of dotted keys. */
function settings(table, prefix = "") {
  const isTable = (value) => value?.constructor === Object;
  const lines = ([key, value]) =>
    isTable(value) ? settings(value, `${prefix}${key}.`) : [`${prefix}${key} = ${JSON.stringify(value)}`];
  return Object.entries(table).flatMap(lines);
}

function showRecord() {
  const titles = { unreadable: "Files skipped", warning: "Warnings", assumed: "Assumptions" };
  for (const { kind, count, first } of run.notes.filter((notes) => notes.count)) {
    const items = first.map((note) => html("li", {}, html("b", {}, note.subject), ": ", ...withCode(note.text)));
    if (count > first.length) items.push(html("li", {}, `${count - first.length} more are in run.json.`));
    const summary = html("summary", {}, `${titles[kind]} (${count})`);
    byId("record").append(html("details", count <= 10 ? { open: "" } : {}, summary, html("ul", {}, ...items)));
  }
  const lines = html("pre", {}, settings(run.configuration).join("\n"));
  byId("record").append(html("details", {}, html("summary", {}, "Settings"), lines));
}

document.body.style.setProperty("--link", rgb(run.colours.link));
showHeader();
const sections = [startPlayer, showSignal, showRadar, showNetworks, showScores, showSensors, showRecord];
await Promise.all(sections.map((show) => show()));
document.body.dataset.ready = "";
