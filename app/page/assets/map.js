// The map, and its key.

const VIRIDIS = [
  [68, 1, 84], [71, 45, 123], [59, 82, 139], [44, 114, 142], [33, 145, 140], [40, 174, 128],
  [94, 201, 98], [173, 220, 48], [235, 220, 30],
];
const SHADES = 24, MOST_NAMED = 150, MOST_MARKED = 200;

function shadeColour(shade) {
  const place = (shade / (SHADES - 1)) * (VIRIDIS.length - 1);
  const below = Math.min(Math.floor(place), VIRIDIS.length - 2), [from, to] = VIRIDIS.slice(below);
  return `rgb(${from.map((part, n) => Math.round(part + (to[n] - part) * (place - below)))})`;
}

/** Where a value lies on its layer's scale, from 0 to 1. */
function share(layer, value) {
  const warp = layer.isLogarithmic ? (x) => Math.log(Math.max(x, 0)) : (x) => x;
  const [low, high] = layer.scale.map(warp);
  return Math.min(Math.max((warp(value) - low) / (high - low), 0), 1);
}

const colourAt = (layer, part) =>
  shadeColour(Math.round((layer.isLowDark ? part : 1 - part) * (SHADES - 1)));

class FeederMap {
  constructor({ buses, spans, markers }) {
    Object.assign(this, { buses, spans, markers, plot: byId("map"), ringed: [] });
    this.dots = indices(buses.x).map((bus) => this.line(bus, bus));
    this.lines = spans.buses.map(([from, to]) => this.line(from, to));
    this.width = this.lines.length < 500 ? 3.5 : 2;
  }

  line(from, to) {
    const { x, y } = this.buses;
    return [x[from], y[from], x[to], y[to]];
  }

  points(buses) {
    return { x: buses.map((bus) => this.buses.x[bus]), y: buses.map((bus) => this.buses.y[bus]) };
  }

  async draw(layer) {
    const hollow = (symbol, size) => ({ symbol, size, color: "#fff", line: { color: INK, width: 1.3 } });
    const opened = this.spans.open.map((span) => this.lines[span]);
    const traces = [
      { mode: "markers+text", x: [], y: [], textposition: "top right", marker: { size: 4, color: INK } },
      { x: [], y: [], marker: { symbol: "circle-open", size: 24, color: ALARM, line: { width: 3 } } },
      {
        name: "Open", showlegend: true, marker: hollow("x", 10),
        x: opened.map((line) => (line[0] + line[2]) / 2), y: opened.map((line) => (line[1] + line[3]) / 2),
      },
      ...this.markers.map(({ name, symbol, buses }) => ({
        name, showlegend: true, ...this.points(buses), marker: hollow(symbol, symbol === "star" ? 17 : 10),
        visible: buses.length <= MOST_MARKED || "legendonly",
      })),
    ].map((trace) => ({ type: "scatter", mode: "markers", showlegend: false, ...trace }));
    const [x, y] = this.frame(indices(this.dots));
    await Plotly.newPlot(this.plot, traces, {
      font: { ...FONT, size: 11 }, margin: { l: 0, r: 0, t: 0, b: 0 }, dragmode: "pan", hovermode: false,
      xaxis: { visible: false, range: x }, yaxis: { visible: false, range: y, scaleanchor: "x" },
      showlegend: true, legend: { x: 0, y: 1, bgcolor: "#ffffffcc", itemdoubleclick: false },
      ...TRANSPARENT,
    }, plotSettings({ scrollZoom: true, doubleClick: false, displayModeBar: true }));
    this.backdrop = new Backdrop(this.plot);
    this.plot.on("plotly_relayout", () => this.nameBuses());
    followPointer(this.plot, (pointer) => this.pick(pointer), select);
    this.colour(layer);
    await this.nameBuses();
  }

  colour(layer) {
    drawKey(layer);
    this.backdrop.show(this.strokes(layer));
  }

  /** Lines with their values. A bus colours the nearer half of each of its branches. */
  pieces(layer) {
    const value = (row) => real(layer ? layer.values[row] : null);
    if (!layer || layer.isByBranch) {
      return this.lines.map((line, span) => [line, value(this.spans.element[span])]);
    }
    return this.lines.flatMap(([x0, y0, x1, y1], span) => {
      const middle = [(x0 + x1) / 2, (y0 + y1) / 2], [from, to] = this.spans.buses[span].map(value);
      return [[[x0, y0, ...middle], from], [[x1, y1, ...middle], to]];
    });
  }

  strokes(layer) {
    const [low, high] = layer ? layer.limits.map(real) : [];
    const unknown = [], outside = [], shaded = new Map();
    for (let shade = SHADES; shade--; ) shaded.set(shadeColour(shade), []); // the dark ones on top
    for (const [line, value] of this.pieces(layer)) {
      (Number.isNaN(value) ? unknown : shaded.get(colourAt(layer, share(layer, value)))).push(line);
      if (value < low || value > high) outside.push(line);
    }
    return [
      { lines: outside, colour: HALO, width: this.width + 8 },
      { lines: unknown, colour: GREY, width: this.width * 0.7 },
      ...[...shaded].map(([colour, lines]) => ({ lines, colour, width: this.width })),
    ];
  }

  pick(pointer) {
    const dot = nearest(this.dots, pointer, 7), span = !dot && nearest(this.lines, pointer);
    return dot ? { bus: dot.index } : span && { element: this.spans.element[span.index] };
  }

  /** Names appear once few enough buses are in view. Of those on one spot, a ringed one is named. */
  nameBuses() {
    const { left, right, bottom, top, perX: perUnit } = viewOf(this.plot), { x, y, name } = this.buses;
    const seen = indices(x).filter((n) => x[n] >= left && x[n] <= right && y[n] >= bottom && y[n] <= top);
    const shown = seen.length > MOST_NAMED ? [] : seen, named = [];
    if (!shown.length && !this.plot.data[0].x.length) return;
    const covers = (a, b) =>
      Math.abs(y[a] - y[b]) * perUnit < 12 &&
      Math.abs(x[a] - x[b]) * perUnit < 7 * name[x[a] < x[b] ? a : b].length + 4;
    for (const bus of [...this.ringed, ...shown]) {
      if (!named.some((other) => covers(bus, other))) named.push(bus);
    }
    const text = shown.map((bus) => (named.includes(bus) ? plain(name[bus]) : ""));
    const places = this.points(shown);
    return Plotly.restyle(this.plot, { x: [places.x], y: [places.y], text: [text] }, 0);
  }

  /** Ranges of x and y that hold these buses, at one scale. */
  frame(buses) {
    const bounds = Object.values(this.points(buses)).map((values) => [
      values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b)),
    ]);
    const pixels = [this.plot.clientWidth, this.plot.clientHeight];
    const unit = 1.16 * Math.max(...bounds.map(([low, high], n) => (high - low) / pixels[n])) || 0.01;
    return bounds.map(([low, high], n) => [-1, 1].map((side) => (low + high + side * unit * pixels[n]) / 2));
  }

  view([x, y]) {
    return Plotly.relayout(this.plot, { "xaxis.range": x, "yaxis.range": y });
  }

  showWhole() {
    return this.view(this.frame(indices(this.dots)));
  }

  /** Centre on these buses, with a few dozen of the nearest in view. */
  showAround(buses) {
    const places = this.points(buses), middle = (values) => (Math.min(...values) + Math.max(...values)) / 2;
    const x = middle(places.x), y = middle(places.y);
    const distance = (bus) => Math.hypot(this.buses.x[bus] - x, this.buses.y[bus] - y);
    const sorted = indices(this.dots).map(distance).sort((a, b) => a - b);
    const near = sorted[Math.min(25, sorted.length >> 1)] || sorted.find((each) => each > 0) || 1;
    const radius = Math.max(near, ...buses.map((bus) => 1.5 * distance(bus)));
    const wide = (radius * this.plot.clientWidth) / this.plot.clientHeight;
    return this.view([[x - wide, x + wide], [y - radius, y + radius]]);
  }

  ring(buses) {
    this.ringed = buses;
    const { x, y } = this.points(buses);
    return Plotly.restyle(this.plot, { x: [x], y: [y] }, 1);
  }
}

function drawKey(layer) {
  byId("map-note").textContent = [layer?.note, DATA.feeder.note].join(" ").trim();
  if (!layer) return;
  const at = (node, part) => Object.assign(node, { style: `left: ${100 * part}%` });
  const limits = layer.limits.map(real).filter(Number.isFinite), [low, high] = layer.scale;
  // The extremes are written at their places, unless a limit or the other is in the way.
  const labels = limits.map((limit) => [limit, ""]);
  const values = layer.values.map(real).filter((value) => !Number.isNaN(value)).sort((a, b) => a - b);
  for (const value of values.length ? [values[0], values.at(-1)] : []) {
    const label = value < low ? [low, "≤ "] : value > high ? [high, "≥ "] : [value, ""];
    if (labels.every(([other]) => Math.abs(share(layer, other) - share(layer, value)) > 0.13)) labels.push(label);
  }
  const bar = make("div", { className: "scale" },
    ...limits.map((limit) => at(make("i"), share(layer, limit))),
    ...labels.map(([value, sign]) => at(make("span", {}, sign + figure(value, 4)), share(layer, value))));
  bar.style.background = `linear-gradient(90deg, ${indices(VIRIDIS).map((n) => colourAt(layer, n / 8))})`;
  const swatch = (colour, text) =>
    make("span", {}, make("span", { className: "swatch", style: `background: ${colour}` }), text);
  byId("key").replaceChildren(
    make("span", {}, layer.title + (layer.unit && ` (${layer.unit})`)), bar,
    ...(limits.length ? [swatch(HALO, "Outside the limits")] : []), swatch(GREY, "No value"));
}
