// A picture on a canvas with its legend, the sensors over it, and the value under the pointer.

/** Rounds away the digits that single precision adds. */
const shortest = (value) => Number(value.toPrecision(6));
const MISSING = 255;
const ALERT = getComputedStyle(document.body).getPropertyValue("--alert");
const [HATCH_GROUND, HATCH_LINE] = run.colours.missing.map(rgb);

/** `floors` is the least value of level 1, 2 and so on, and `limits` that of each colour. */
const RAIN_SCALE = {
  floors: run.floors.map(shortest),
  limits: run.colours.classes.map(([limit]) => shortest(limit)),
  below: "dry",
};

/** Colours that span a total, which on the fixed scale would be of one or two. */
function scaleOfTotal(mean, max) {
  const { floors, limits } = RAIN_SCALE;
  const [low, high] = [mean / 2, max].map((mm) => floors.findLastIndex((floor) => floor <= mm));
  const stride = Math.max(Math.ceil((high - low) / (limits.length - 1)), 1);
  const first = Math.max(high - stride * (limits.length - 1), 0);
  return { floors, limits: limits.map((_, index) => floors[first + stride * index]), below: "less" };
}

async function inflate(base64) {
  const bytes = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

function hatching(context) {
  const tile = html("canvas", { width: 7, height: 7 }).getContext("2d");
  tile.fillStyle = HATCH_GROUND;
  tile.fillRect(0, 0, 7, 7);
  tile.fillStyle = HATCH_LINE;
  for (let pixel = 0; pixel < 7; pixel++) tile.fillRect(pixel, 6 - pixel, 1, 1);
  return context.createPattern(tile.canvas, "repeat");
}

class MapView {
  /** `overlay(context, pixelsPerCell)` draws over the picture, which is `columns` by `rows` cells. */
  constructor(host, { columns, rows }, scale, overlay = () => {}) {
    Object.assign(this, { host, columns, rows, scale, overlay });
    [this.title, this.readout, this.unit] = [html("span"), html("output"), html("span", { class: "unit" })];
    this.canvas = html("canvas", { role: "img" });
    host.append(html("figcaption", {}, this.title, this.readout), this.canvas, this.legend());
    this.canvas.onpointermove = (event) => this.tell([event.offsetX, event.offsetY]);
    this.canvas.onpointerleave = () => this.tell(null);
    onWidth(host, () => this.draw());
  }

  legend() {
    const swatch = (fill, label, kind = "") => html("span", { class: kind, style: `--fill: ${fill}` }, label);
    const classes = this.scale.limits.map((limit, index) =>
      swatch(rgb(run.colours.classes[index][1]), html("b", {}, limit)),
    );
    const hatched = `repeating-linear-gradient(135deg, ${HATCH_GROUND} 0 4px, ${HATCH_LINE} 4px 5px)`;
    const [below, missing] = [swatch(rgb(run.colours.dry), this.scale.below), swatch(hatched, "missing", "missing")];
    return html("div", { class: "legend" }, this.unit, below, ...classes, missing);
  }

  async show(picture, title, unit, summary = "") {
    this.wanted = picture;
    const levels = await inflate(picture.levels);
    // The slider may have moved on meanwhile.
    if (this.wanted !== picture) return;
    const colourOf = (floor) => run.colours.classes.findLast((_, index) => this.scale.limits[index] <= floor)?.[1];
    const palette = new Uint8Array(4 * 256);
    [0, ...this.scale.floors].forEach((floor, level) => {
      palette.set([...(colourOf(floor) ?? run.colours.dry), 255], 4 * level);
    });
    const colours = new Uint32Array(palette.buffer);
    const pixels = new Uint8ClampedArray(new Uint32Array(levels).map((level) => colours[level]).buffer);
    this.image = html("canvas", { width: picture.columns, height: picture.rows });
    this.image.getContext("2d").putImageData(new ImageData(pixels, picture.columns), 0, 0);
    Object.assign(this, { levels, summary, block: picture.block });
    this.title.textContent = this.canvas.ariaLabel = title;
    this.unit.textContent = unit;
    this.draw();
    this.tell(this.pointer);
  }

  draw() {
    // The maps leave room on the screen for the slider below them.
    this.zoom = Math.min(this.host.clientWidth / this.columns, Math.max(0.58 * innerHeight, 320) / this.rows);
    const [width, height] = [this.columns * this.zoom, this.rows * this.zoom];
    Object.assign(this.canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    Object.assign(this.canvas.style, { width: `${width}px`, height: `${height}px` });
    if (!this.image) return;
    const context = this.canvas.getContext("2d");
    const side = this.block * this.zoom;
    context.scale(devicePixelRatio, devicePixelRatio);
    context.fillStyle = hatching(context);
    context.fillRect(0, 0, width, height);
    context.imageSmoothingEnabled = side * devicePixelRatio < 1;
    context.drawImage(this.image, 0, 0, this.image.width * side, this.image.height * side);
    this.overlay(context, this.zoom);
  }

  tell(pointer) {
    this.pointer = pointer;
    const [column, row] = (pointer ?? []).map((pixels) => Math.floor(pixels / this.zoom / this.block));
    const level = this.levels?.[row * this.image.width + column];
    const [low, high] = [this.scale.floors[level - 1], this.scale.floors[level]];
    const range = low === undefined ? `under ${high}` : high === undefined ? `over ${low}` : `${low} – ${high}`;
    const value = level === MISSING ? "missing" : `${range} ${this.unit.textContent}`;
    this.readout.textContent = level === undefined ? this.summary : `here: ${value}`;
  }
}

/** Sensors that were set aside are crossed, and the `chosen` one is ringed. */
function drawSensors(context, zoom, { links, gauges, chosen }) {
  const inPixels = (sensor) => sensor.ends.map((end) => end.map((cells) => cells * zoom));
  const middle = (ends) => [0, 1].map((axis) => (ends[0][axis] + ends.at(-1)[axis]) / 2);
  const stroke = (path, colour, width) => {
    Object.assign(context, { strokeStyle: colour, lineWidth: width });
    context.stroke(path);
  };
  const [lines, dots, crosses, ring] = [new Path2D(), new Path2D(), new Path2D(), new Path2D()];
  const crowded = run.sensors.length > 400;
  for (const sensor of run.sensors.filter(({ ends }) => [false, gauges, links][ends.length])) {
    const ends = inPixels(sensor);
    const [x, y] = middle(ends);
    const radius = crowded ? 1.6 : 2.8;
    if (ends.length === 2) {
      lines.moveTo(...ends[0]);
      lines.lineTo(...ends[1]);
    } else {
      dots.moveTo(x + radius, y);
      dots.arc(x, y, radius, 0, 2 * Math.PI);
    }
    if (sensor.reasons.length) crosses.addPath(new Path2D(`M${x - 3} ${y - 3}l6 6m0 -6l-6 6`));
  }
  stroke(lines, rgb(run.colours.link), crowded ? 0.7 : 1.3);
  context.fillStyle = "#fff";
  context.fill(dots);
  stroke(dots, rgb(run.colours.gauge), crowded ? 0.7 : 1.2);
  stroke(crosses, ALERT, 1.2);
  if (chosen) ring.arc(...middle(inPixels(chosen)), 14, 0, 2 * Math.PI);
  stroke(ring, "#fff", 6);
  stroke(ring, ALERT, 3);
}

function drawScaleBar(context, zoom) {
  const metres = roundAbove((run.grid.columns * run.grid.resolution) / 10);
  const [length, y] = [(metres / run.grid.resolution) * zoom, run.grid.rows * zoom - 12];
  const label = `${figure(metres / 1000)} km`;
  Object.assign(context, { font: "11px system-ui, sans-serif", fillStyle: "#fffc" });
  context.fillRect(5, y - 9, length + context.measureText(label).width + 16, 17);
  context.fillStyle = rgb(run.colours.gauge);
  context.fillRect(10, y - 1, length, 2);
  context.fillText(label, length + 16, y + 4);
}

