// Building the document and formatting what goes into it. Data only ever become text nodes.

const run = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const rgb = (colour) => `rgb(${colour.join(" ")})`;

const figure = (value, digits = 3) => value.toLocaleString("en", { maximumSignificantDigits: digits });
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
/** Messages put names between backticks. */
const withCode = (text) => text.split("`").map((part, index) => (index % 2 ? html("code", {}, part) : part));
const spaced = (duration) => duration.replace(/\d+/, "$& ");

const MINUTE = 60e3;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const inUtc = (options) => (time) => new Date(time).toLocaleString("en-GB", { timeZone: "UTC", ...options });
const date = inUtc({ day: "numeric", month: "long", year: "numeric" });
const shortDate = inUtc({ day: "numeric", month: "short" });
const clock = (time) => new Date(time).toISOString().slice(11, 19).replace(/:00$/, "");

/** Like "27 Aug 00:15 – 00:30". */
function period({ start, end }) {
  const sameDay = date(start) === date(Date.parse(end) - 1);
  return `${shortDate(start)} ${clock(start)} – ${sameDay ? "" : `${shortDate(end)} `}${clock(end)}`;
}

/** Calls `draw` now and whenever the width of `node` changes. */
function onWidth(node, draw) {
  let drawn = node.clientWidth;
  draw();
  new ResizeObserver(() => {
    if (node.clientWidth !== drawn) requestAnimationFrame(draw);
    drawn = node.clientWidth;
  }).observe(node);
}

