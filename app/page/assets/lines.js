// Thousands of straight lines, each [x, y, x, y], without WebGL. A trace would make an SVG element
// of every line, so all those of one colour are a single shape, and the pointer is followed here.

const REACH = 14; // pixels

function strokes(lines, color, width, more = {}) {
  const path = lines.map(([x0, y0, x1, y1]) => `M${x0},${y0}L${x1},${y1}`).join("");
  return { type: "path", path, layer: "below", line: { color, width }, ...more };
}

/** The pointer's place in the data, and pixels to a unit along each axis; null off the axes. */
function pointerOn(plot, event) {
  const box = plot.querySelector(".nsewdrag").getBoundingClientRect();
  const [left, right] = plot.layout.xaxis.range, [bottom, top] = plot.layout.yaxis.range;
  const perX = box.width / (right - left), perY = box.height / (top - bottom);
  const x = left + (event.clientX - box.left) / perX, y = top - (event.clientY - box.top) / perY;
  return x >= left && x <= right && y >= bottom && y <= top ? { x, y, perX, perY } : null;
}

/** The nearest line within reach, and how far along it the pointer is, from 0 to 1. */
function nearest(lines, pointer, reach = REACH) {
  const { x, y, perX, perY } = pointer;
  let best = null, least = reach * reach;
  lines.forEach(([x0, y0, x1, y1], index) => {
    const u = (x - x0) * perX, v = (y - y0) * perY, du = (x1 - x0) * perX, dv = (y1 - y0) * perY;
    const along = Math.min(Math.max((u * du + v * dv) / (du * du + dv * dv) || 0, 0), 1);
    const squared = (u - along * du) ** 2 + (v - along * dv) ** 2;
    if (squared < least) [best, least] = [{ index, along }, squared];
  });
  return best;
}

/** `pick` gives the bus or element at a pointer, which hovering describes and a click chooses. */
function followPointer(plot, pick, choose) {
  const tip = byId("tip");
  const picked = (event) => {
    const pointer = pointerOn(plot, event);
    return pointer && pick(pointer);
  };
  plot.addEventListener("mousemove", (event) => {
    const item = event.buttons ? null : picked(event);
    tip.hidden = !item;
    if (!item) return;
    tip.replaceChildren(...describe(item));
    tip.style.left = `${Math.min(event.clientX + 16, innerWidth - tip.offsetWidth - 20)}px`;
    const above = event.clientY - tip.offsetHeight - 12;
    tip.style.top = `${above > 0 ? above : event.clientY + 20}px`;
  });
  for (const name of ["mouseleave", "mousedown", "wheel"]) {
    plot.addEventListener(name, () => (tip.hidden = true), { capture: true, passive: true });
  }
  // Plotly sends a click only where there was no drag.
  plot.addEventListener("click", (event) => {
    const item = event.target.closest(".nsewdrag") && picked(event);
    if (item) choose(item);
  });
}
