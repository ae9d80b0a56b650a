// The two maps, the slider, and the charts that follow it.

const FRAME_MILLISECONDS = 160;
/** Beyond this many, links or gauges would hide the rain and are at first not drawn. */
const CLUTTER = 1500;

const { frames, wettest, total } = run.maps;
const [links, gauges] = [2, 1].map((count) => run.sensors.filter((sensor) => sensor.ends.length === count));
const edges = ({ about }) => [Date.parse(about.start), Date.parse(about.end)];
const midTime = (map) => (edges(map)[0] + edges(map)[1]) / 2;
const player = { reel: frames, timer: null, chosen: null, charts: new Map() };
const slider = byId("slider");

function overlay(context, zoom) {
  const [links, gauges] = ["show-links", "show-gauges"].map((id) => byId(id).checked);
  drawSensors(context, zoom, { links, gauges, chosen: player.chosen });
  drawScaleBar(context, zoom);
}

const stepView = new MapView(byId("step-map"), run.grid, RAIN_SCALE, overlay);
const totalView = new MapView(byId("total-map"), run.grid, scaleOfTotal(total.about.mean, total.max), overlay);
const redrawMaps = () => [stepView, totalView].forEach((view) => view.draw());
const showMap = (view, map, title) =>
  view.show(map.picture, title, map.unit, map.coverage ? `up to ${figure(map.max)} mm` : "no data");

function setReel(reel, index) {
  player.reel = reel;
  byId("reel").selectedIndex = reel === frames ? 0 : 1;
  slider.max = reel.length - 1;
  return seek(index);
}

function seek(index) {
  const map = player.reel[index];
  slider.value = index;
  slider.ariaValueText = period(map.about);
  byId("facts").textContent = facts(map);
  drawVariogram();
  moveCursors();
  return showMap(stepView, map, `${period(map.about)}${map.about.provisional ? " (provisional)" : ""}`);
}

function facts({ about }) {
  const step = about.wettest;
  if (!about.steps_with_data) return "No sensor has a value.";
  const sources = [step.links && counted(step.links, "link"), step.gauges && counted(step.gauges, "gauge")];
  const used = [...sources, step.radar && "radar"].filter(Boolean).join(", ");
  const mapping = step.links + step.gauges > 0 && `mapping: ${step.mapping}`;
  const merging = mapping && step.radar && `merging: ${step.merging}`;
  const empty = about.steps - about.steps_with_data;
  return [used, mapping, merging, empty && `${counted(empty, "step")} without data`].filter(Boolean).join(" · ");
}

function moveCursors() {
  for (const chart of player.charts.values()) {
    chart.cursor?.remove();
    chart.cursor = chart.upright(midTime(player.reel[slider.value]), "cursor");
  }
}

/** Charts `valueOf` each frame, as bars or as a line, with a cursor that can be dragged. */
function chartFrames(host, { title, height, bars }, valueOf) {
  onWidth(host, () => {
    const values = frames.map(valueOf);
    const chart = new Chart(host, { x: edges(total), y: [0, Math.max(...values)], title, height });
    if (bars) {
      frames.forEach((map, index) => {
        chart.bar(...edges(map), values[index] ?? chart.y[1], values[index] === null ? "gap" : "bar");
      });
    } else {
      chart.line(frames.flatMap((map, index) => edges(map).map((time) => [time, values[index]])));
    }
    chart.onSeek((time) => setReel(frames, Math.max(frames.findLastIndex((map) => edges(map)[0] <= time), 0)));
    player.charts.set(host, chart);
    moveCursors();
  });
}

function drawVariogram() {
  const step = player.reel[slider.value].about.wettest;
  const [lags, curve] = [step?.lags ?? [], step?.curve ?? []];
  const fitted = step?.variogram && !step.fallbacks.includes("default-variogram");
  const model = step?.variogram && `${step.variogram.model}, range ${figure(step.variogram.range / 1000)} km`;
  const caption = model ? `${fitted ? "" : "too little to fit: "}${model}` : "none in this step";
  byId("variogram-caption").replaceChildren("Variogram", html("output", {}, caption));
  byId("radius-caption").replaceChildren("Radius of influence", html("output", {}, kilometres(radiusOf(step))));

  const points = [...lags.map((lag) => [lag.distance, lag.semivariance]), ...curve];
  const [farthest, highest] = [0, 1].map((axis) => Math.max(0, ...points.map((point) => point[axis])));
  const axes = { x: [0, farthest / 1000 || 10], y: [0, highest], xUnit: "km", title: "Semivariance, mm²" };
  const chart = new Chart(byId("variogram"), axes);
  chart.line(curve.map(([metres, semivariance]) => [metres / 1000, semivariance]));
  const most = Math.max(...lags.map((lag) => lag.pairs));
  for (const { distance, semivariance, pairs } of lags) {
    chart.dot(distance / 1000, semivariance, 2 + 3 * Math.sqrt(pairs / most), counted(pairs, "pair"));
  }
  if (radiusOf(step) && step.radius <= farthest) chart.upright(radiusOf(step), "radius");
}

const radiusOf = (step) => (step?.radius && step.links + step.gauges ? step.radius / 1000 : null);
const kilometres = (km) => (km === null ? "" : `${figure(km)} km`);

function togglePlay() {
  const advance = () => seek((slider.valueAsNumber + 1) % player.reel.length);
  // A short run is played more slowly, so that it lasts a few seconds.
  const pause = Math.min(Math.max(FRAME_MILLISECONDS, 5000 / player.reel.length), 600);
  player.timer = player.timer ? clearInterval(player.timer) : setInterval(advance, pause);
  byId("play").textContent = player.timer ? "Pause" : "Play";
}

/** Opens at the wettest frame. */
function startPlayer() {
  for (const [id, sensors] of [["show-links", links], ["show-gauges", gauges]]) {
    Object.assign(byId(id), { checked: sensors.length <= CLUTTER, onchange: redrawMaps });
    byId(id).parentNode.hidden = !sensors.length;
  }
  const means = frames.map((map) => map.about.mean);
  const first = means.indexOf(Math.max(...means));
  if (wettest.length) {
    const hours = Math.max(...frames.map((map) => edges(map)[1] - edges(map)[0])) / HOUR;
    const sums = `Sums of ${hours < 1 ? `${figure(60 * hours)} min` : `${figure(hours)} h`}`;
    const reel = Object.assign(byId("reel"), { hidden: false });
    reel.append(html("option", {}, sums), html("option", {}, `The ${wettest.length} wettest steps`));
    reel.onchange = () => (reel.selectedIndex ? setReel(wettest, 0) : setReel(frames, first));
  }
  for (const id of ["play", "slider", "timeline"]) byId(id).hidden = frames.length < 2;
  slider.oninput = () => seek(slider.valueAsNumber);
  byId("play").onclick = togglePlay;
  byId("fit").hidden = !frames.some((map) => radiusOf(map.about.wettest));
  const { steps, steps_with_data: known } = total.about;
  const title = known < steps ? `Total of the ${counted(known, "step")} with data` : "Total";
  const shown = [setReel(frames, first), showMap(totalView, total, title)];

  const stepHours = (edges(total)[1] - edges(total)[0]) / steps / HOUR;
  const meanRate = ({ about }) => (about.steps_with_data ? about.mean / about.steps_with_data / stepHours : null);
  chartFrames(byId("timeline"), { title: "Mean over the map, mm/h", height: 120, bars: true }, meanRate);
  chartFrames(byId("radius"), { title: "km" }, (map) => radiusOf(map.about.wettest));
  onWidth(byId("variogram"), drawVariogram);
  return Promise.all(shown);
}

