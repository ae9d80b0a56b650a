// Small charts in SVG.

const MARGIN = { left: 48, right: 12, top: 24, bottom: 22 };
const TIME_TICKS = [5 * MINUTE, 15 * MINUTE, 30 * MINUTE, ...[1, 2, 3, 6, 12].map((hours) => hours * HOUR)];

/** The smallest of 1, 2 and 5 times a power of ten that is at least `least`. */
function roundAbove(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return [1, 2, 5, 10].map((factor) => factor * power).find((round) => round >= least);
}

function multiples([low, high], step) {
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, index) => (first + index) * step);
}

/** Axes that replace what `host` holds. `x` is in milliseconds unless it has a unit. */
class Chart {
  constructor(host, { x, y, xUnit, title, height = 230 }) {
    const width = Math.max(host.clientWidth, 200);
    const step = roundAbove((y[1] - y[0] || 1) / (height / 50));
    const floor = Math.floor(y[0] / step) * step;
    this.y = [floor, Math.max(Math.ceil(y[1] / step) * step, floor + step)];
    this.x = x;
    this.inner = [width - MARGIN.left - MARGIN.right, height - MARGIN.top - MARGIN.bottom];
    this.node = svg("svg", { class: "chart", width, height, role: "img", "aria-label": title });
    this.label(0, 12, "start", title);
    for (const tick of multiples(this.y, step)) {
      this.line(x.map((end) => [end, tick]), "grid");
      this.label(MARGIN.left - 7, this.down(tick) + 4, "end", figure(tick, 6));
    }
    const least = (x[1] - x[0]) / Math.max(this.inner[0] / 80, 2);
    const inTime = TIME_TICKS.find((tick) => tick >= least) ?? roundAbove(Math.max(least / DAY, 1)) * DAY;
    for (const tick of multiples(x, xUnit ? roundAbove(least) : inTime)) {
      const text = xUnit ? `${figure(tick)} ${xUnit}` : tick % DAY === 0 ? shortDate(tick) : clock(tick);
      this.label(this.across(tick), height - 5, "middle", text);
    }
    host.replaceChildren(this.node);
  }

  across(x) {
    return MARGIN.left + ((x - this.x[0]) / (this.x[1] - this.x[0])) * this.inner[0];
  }

  down(y) {
    return MARGIN.top + ((this.y[1] - y) / (this.y[1] - this.y[0])) * this.inner[1];
  }

  add(tag, attributes, ...children) {
    return this.node.appendChild(svg(tag, attributes, ...children));
  }

  label(x, y, anchor, text) {
    this.add("text", { x, y, "text-anchor": anchor }, text);
  }

  /** The line breaks where y is null. */
  line(points, kind = "") {
    const piece = ([x, y], index) => {
      if (y === null) return "";
      const place = `${this.across(x).toFixed(1)} ${this.down(y).toFixed(1)}`;
      return (points[index - 1]?.[1] ?? null) === null ? `M${place}h0` : `L${place}`;
    };
    return this.add("path", { class: kind, d: points.map(piece).join("") });
  }

  upright(x, kind) {
    return this.line(this.y.map((end) => [x, end]), kind);
  }

  bar(from, to, top, kind) {
    const [x, y, width] = [this.across(from), this.down(top), this.across(to) - this.across(from)];
    const gap = kind === "bar" && width > 4 ? 1 : 0;
    this.add("rect", { class: kind, x, y, width: Math.max(width - gap, 1), height: this.down(this.y[0]) - y });
  }

  dot(x, y, radius, hint) {
    this.add("circle", { cx: this.across(x), cy: this.down(y), r: radius }, svg("title", {}, hint));
  }

  /** Calls `seek` with the x that is clicked or dragged over. */
  onSeek(seek) {
    this.node.classList.add("seekable");
    this.node.onpointerdown = this.node.onpointermove = (event) => {
      const share = (event.clientX - this.node.getBoundingClientRect().left - MARGIN.left) / this.inner[0];
      if (event.buttons) seek(this.x[0] + share * (this.x[1] - this.x[0]));
    };
  }
}

