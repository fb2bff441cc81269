// An item is {bus: number} or {element: number}. Finding one by name, and saying what it is.

const { buses: BUSES, elements: ELEMENTS } = DATA.feeder;
const MAP = new FeederMap(DATA.feeder);
const MOST_MATCHES = 12, MOST_LINKED = 20;

const numbered = (names) => new Map(names.map((name, number) => [name.toLowerCase(), number]));
const BUS_NUMBERS = numbered(BUSES.name), ELEMENT_NUMBERS = numbered(ELEMENTS.name);

const isBus = (item) => "bus" in item;
const nameOf = (item) => (isBus(item) ? BUSES.name[item.bus] : ELEMENTS.name[item.element]);
const titleOf = (item) => (isBus(item) ? "Bus " : "") + nameOf(item);
const busesOf = (item) => (isBus(item) ? [item.bus] : [...new Set(ELEMENTS.buses[item.element])]);
const itemLink = (item, text = nameOf(item)) => link(text, () => reveal(item));

/** The item that "Class.name", "bus" or "bus.node" stands for, if it is on the map. */
function itemNamed(text) {
  const name = text.toLowerCase(), element = ELEMENT_NUMBERS.get(name);
  const bus = BUS_NUMBERS.get(name.replace(/(\.\d+)+$/, ""));
  return element !== undefined ? { element } : bus !== undefined ? { bus } : null;
}

function readingsOf(item) {
  const { readings } = DATA, rows = [];
  if (isBus(item) && BUSES.kv[item.bus]) rows.push(["Base", `${figure(BUSES.kv[item.bus])} kV`]);
  if (readings && isBus(item)) {
    for (let node = readings.firstNode[item.bus]; node < readings.firstNode[item.bus + 1]; node++) {
      const pu = readings.pu[node] === null ? "" : `${real(readings.pu[node]).toFixed(4)} pu, `;
      rows.push([`Node ${readings.node[node]}`, `${pu}${figure(readings.volts[node])} V`]);
    }
  } else if (readings) {
    const [kw, kvar, amps] = ["kw", "kvar", "amps"].map((key) => figure(readings[key][item.element]));
    rows.push(["Power in", `${kw} kW, ${kvar} kvar`], ["Current", `${amps} A`]);
  }
  for (const { title, unit, values, isByBranch } of DATA.layers) {
    const value = isByBranch === isBus(item) ? null : values[item.bus ?? item.element];
    if (value !== null) rows.push([title, `${figure(value)} ${unit}`]);
  }
  return rows;
}

function describe(item, more = []) {
  const rows = make("dl", {}, ...terms([...readingsOf(item), ...more]));
  return [make("h2", {}, titleOf(item)), ...(DATA.when ? [note(`Readings${DATA.when}`)] : []), rows];
}

function select(item) {
  const more = [];
  if (isBus(item)) {
    const here = indices(ELEMENTS.name).filter((element) => ELEMENTS.buses[element].includes(item.bus));
    const links = here.slice(0, MOST_LINKED).map((element) => itemLink({ element }));
    more.push(["Elements", ...links, here.length > MOST_LINKED ? `and ${here.length - MOST_LINKED} more` : ""]);
  } else {
    more.push(["Buses", ...busesOf(item).map((bus) => itemLink({ bus }))]);
    if (ELEMENTS.line[item.element]) more.push(["Script", scriptLink(ELEMENTS.line[item.element])]);
  }
  byId("selection").replaceChildren(...describe(item, more));
  byId("side").scrollTop = 0;
  return MAP.ring(busesOf(item));
}

async function reveal(item) {
  byId("tip").hidden = true;
  byId("feeder").scrollIntoView({ block: "nearest" });
  await select(item);
  await MAP.showAround(busesOf(item));
}

/** Whole names first, with or without their class, and then the shortest. */
function matches(text) {
  const found = [], exact = itemNamed(text);
  for (const [key, numbers] of [["bus", BUS_NUMBERS], ["element", ELEMENT_NUMBERS]]) {
    for (const [name, number] of numbers) {
      if (name.includes(text) && exact?.[key] !== number) {
        found.push([name.endsWith(`.${text}`) ? 0 : name.length, { [key]: number }]);
      }
    }
  }
  return [...(exact ? [exact] : []), ...found.sort(([a], [b]) => a - b).map(([, item]) => item)];
}

function offerSearch() {
  const input = byId("search"), list = byId("matches");
  let links = [], current = 0;
  const move = (to) => {
    current = (to + links.length) % links.length;
    links.forEach((each, n) => each.classList.toggle("current", n === current));
  };
  input.oninput = input.onfocus = () => {
    const text = input.value.trim().toLowerCase(), found = text ? matches(text) : [];
    links = found.slice(0, MOST_MATCHES).map((item) => itemLink(item, titleOf(item)));
    list.replaceChildren(...links);
    if (!found.length) list.append(note("No bus or element has this in its name."));
    if (found.length > links.length) list.append(note(`and ${figure(found.length - links.length, 9)} more`));
    list.hidden = !text;
    move(0);
  };
  input.onkeydown = (event) => {
    if (event.key === "Enter") links[current]?.click();
    if (event.key === "ArrowDown" || event.key === "ArrowUp") {
      event.preventDefault();
      list.hidden = !links.length;
      move(current + (event.key === "ArrowDown" ? 1 : -1));
    }
  };
  list.onmousedown = (event) => event.preventDefault(); // or the list would close before the click
  list.onclick = input.onblur = () => (list.hidden = true);
}
