// The voltage profile, and curves over time.

const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#7f7f7f"];
const DOUBLE_CLICK = 350; // milliseconds

function axis(text, more = {}) {
  return { title: { text: plain(text) }, gridcolor: "rgba(0,0,0,0.09)", zeroline: false, exponentformat: "none", ...more };
}

function limitLine(y, yref = "y") {
  const line = { color: ALARM, width: 1, dash: "dash" };
  return { type: "line", xref: "paper", x0: 0, x1: 1, yref, y0: y, y1: y, line };
}

function paddedRange(values) {
  const low = values.reduce((a, b) => Math.min(a, b)), high = values.reduce((a, b) => Math.max(a, b));
  const margin = 0.03 * (high - low || 1);
  return [low - margin, high + margin];
}

async function addProfile({ curves, origin, limits }) {
  const plot = make("div", { className: "profile" });
  const hint = "Nodes above 0.1 pu. Drag to zoom, double-click to go back, click to see a bus on the map.";
  addSection(`Voltage profile${DATA.when}`).append(note(hint), plot);
  const lines = curves.flatMap((curve) => curve.ends);
  const keys = curves.map(({ name, colour }) => (
    { type: "scatter", mode: "lines", name, x: [null], y: [null], line: { color: colour } }));
  await Plotly.newPlot(plot, keys, {
    font: FONT, margin: { l: 70, r: 130, t: 24, b: 50 }, hovermode: false, showlegend: true,
    xaxis: axis(`Distance from the ${origin} (km)`, { range: paddedRange(lines.flatMap((line) => [line[0], line[2]])) }),
    yaxis: axis("Voltage, line to ground (pu)", { range: paddedRange([...limits, ...lines.flatMap((line) => [line[1], line[3]])]) }),
    shapes: limits.map((limit) => limitLine(limit)), ...TRANSPARENT,
  }, plotSettings({ doubleClick: "reset", doubleClickDelay: DOUBLE_CLICK }));
  const backdrop = new Backdrop(plot);
  let shown;
  const followLegend = () => {
    shown = curves.filter((_, n) => plot.data[n].visible !== "legendonly");
    const strokes = shown.map(({ ends, colour }) => ({ lines: ends, colour, width: colour === GREY ? 0.6 : 1.6 }));
    backdrop.show(strokes.reverse());
  };
  plot.on("plotly_restyle", followLegend);
  followLegend();
  followPointer(plot, (pointer) => {
    const found = nearest(shown.flatMap((curve) => curve.ends), pointer);
    return found && { bus: shown.flatMap((curve) => curve.buses)[found.index][Math.round(found.along)] };
  }, reveal, DOUBLE_CLICK);
}

/** Panels one above the other, each with its own legend, on one axis of time. */
function drawOverTime(plot, { axis: timeAxis, times, panels }) {
  const height = 190 * panels.length + 80, gap = 26 / height, traces = [];
  const layout = { font: FONT, height, margin: { l: 80, r: 170, t: 24, b: 50 }, hovermode: "x unified", showlegend: true, shapes: [] };
  const mode = times.length < 50 ? "lines+markers" : "lines";
  panels.forEach((panel, place) => {
    const suffix = place ? place + 1 : "", top = 1 - place / panels.length;
    const domain = [Math.max(top - 1 / panels.length, 0) + gap, top];
    layout[`yaxis${suffix}`] = axis(panel.axis, { domain, hoverformat: ".6~g" });
    layout[`legend${suffix}`] = { x: 1.01, y: top, yanchor: "top", maxheight: 170 };
    layout.xaxis = axis(timeAxis, { anchor: `y${suffix}` });
    layout.shapes.push(...panel.limits.map((limit) => limitLine(limit, `y${suffix}`)));
    traces.push(...panel.curves.map(({ name, values }, n) => ({
      type: "scatter", mode, name: plain(name), x: times, y: values, yaxis: `y${suffix}`, legend: `legend${suffix}`,
      line: { color: COLOURS[n % COLOURS.length], width: times.length < 2000 ? 1.6 : 0.8 },
    })));
  });
  plot.style.height = `${height}px`;
  return Plotly.newPlot(plot, traces, layout, plotSettings());
}

/** One of the charts at a time, with a list to choose from if there are several. */
function addCharts(title, charts) {
  const choice = make("select", { ariaLabel: title }, ...charts.map((chart) => make("option", {}, chart.title)));
  const plot = make("div"), remark = note("");
  addSection(title, ...(charts[0].title ? [choice] : [])).append(remark, plot);
  choice.onchange = () => {
    remark.textContent = charts[choice.selectedIndex].note;
    return drawOverTime(plot, charts[choice.selectedIndex]);
  };
  return choice.onchange();
}
