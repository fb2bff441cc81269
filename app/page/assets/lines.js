// Thousands of straight lines, each [x, y, x, y], without WebGL. As SVG they would make every move
// slow, so they are painted on a canvas behind a transparent plot, and the pointer is followed here.

const REACH = 14; // pixels
const MOST_PAINTED_AT_ONCE = 1500, PAUSE = 150; // lines, and milliseconds
const TRANSPARENT = {
  paper_bgcolor: "rgba(0,0,0,0)", plot_bgcolor: "rgba(0,0,0,0)",
  modebar: { bgcolor: "rgba(255,255,255,0.8)", color: GREY, activecolor: INK },
};

/** The data's bounds, the box that they fill on the screen, and the pixels to a unit. */
function viewOf(plot) {
  const box = plot.querySelector(".nsewdrag").getBoundingClientRect();
  // Unlike `layout`, this follows a drag while it lasts.
  const [left, right] = plot._fullLayout.xaxis.range, [bottom, top] = plot._fullLayout.yaxis.range;
  return { box, left, right, bottom, top, perX: box.width / (right - left), perY: box.height / (top - bottom) };
}

class Backdrop {
  constructor(plot) {
    Object.assign(this, { plot, canvas: make("canvas"), strokes: [] });
    this.frame = make("div", { className: "backdrop" }, this.canvas);
    plot.prepend(this.frame);
    for (const name of ["plotly_relayouting", "plotly_relayout"]) plot.on(name, () => this.follow());
  }

  /** Each stroke is {lines, colour, width}, and covers those before it. */
  show(strokes) {
    this.strokes = strokes;
    this.paint();
  }

  /** With many lines in view, the last picture is moved along until the hand pauses. */
  follow() {
    clearTimeout(this.timer);
    const then = this.painted, now = viewOf(this.plot);
    if (this.inView(now).reduce((count, { lines }) => count + lines.length, 0) <= MOST_PAINTED_AT_ONCE) {
      return this.paint();
    }
    const shift = [(then.left - now.left) * now.perX, (now.top - then.top) * now.perY];
    this.canvas.style.transform = `matrix(${now.perX / then.perX},0,0,${now.perY / then.perY},${shift})`;
    this.timer = setTimeout(() => this.paint(), PAUSE);
  }

  inView({ left, right, bottom, top }) {
    const isSeen = ([x0, y0, x1, y1]) =>
      (x0 >= left || x1 >= left) && (x0 <= right || x1 <= right) &&
      (y0 >= bottom || y1 >= bottom) && (y0 <= top || y1 <= top);
    return this.strokes.map((stroke) => ({ ...stroke, lines: stroke.lines.filter(isSeen) }));
  }

  paint() {
    const view = (this.painted = viewOf(this.plot)), { box, left, top, perX, perY } = view;
    const corner = this.plot.getBoundingClientRect(), size = `width: ${box.width}px; height: ${box.height}px`;
    this.frame.style = `left: ${box.left - corner.left}px; top: ${box.top - corner.top}px; ${size}`;
    Object.assign(this.canvas, { style: size, width: box.width * devicePixelRatio, height: box.height * devicePixelRatio });
    const pen = this.canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    for (const { lines, colour, width } of this.inView(view)) {
      Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineCap: width > 2 ? "round" : "square" });
      for (const [x0, y0, x1, y1] of lines) {
        pen.beginPath(); // one long path would take much longer to fill
        pen.moveTo((x0 - left) * perX, (top - y0) * perY);
        pen.lineTo((x1 - left) * perX + 0.01, (top - y1) * perY); // a line of no length is a dot
        pen.stroke();
      }
    }
  }
}

/** The pointer's place in the data, and pixels to a unit along each axis; null off the axes. */
function pointerOn(plot, event) {
  const { box, left, right, bottom, top, perX, perY } = viewOf(plot);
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
function followPointer(plot, pick, choose, doubleClickDelay = 0) {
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
  // Plotly sends a click only where there was no drag. Two that are close together choose nothing.
  let waiting = null;
  plot.addEventListener("click", (event) => {
    const item = !waiting && event.target.closest(".nsewdrag") && picked(event);
    clearTimeout(waiting);
    waiting = setTimeout(() => {
      waiting = null;
      if (item) choose(item);
    }, doubleClickDelay);
  });
}
