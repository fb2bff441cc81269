// Tables that sort and filter. Rows are made as they are scrolled to.

const ROWS_AT_ONCE = 100;
const ON_THE_MAP = ["bus", "element", "name"];
const COLLATOR = new Intl.Collator("en", { numeric: true });

function cellText({ name, isNumeric }, value) {
  if (value === null) return "";
  if (typeof value === "boolean") return value ? "yes" : "no";
  return name === "script" ? citation(value) : isNumeric ? figure(value, 6) : String(value);
}

function cell(column, row) {
  const value = column.values[row], text = cellText(column, value);
  if (column.isNumeric) return make("td", { className: "number" }, text);
  const item = ON_THE_MAP.includes(column.name) && itemNamed(text);
  const shown = item ? itemLink(item, text) : column.name === "script" && value ? scriptLink(value) : text;
  return make("td", { className: text.length < 40 ? "short" : "" }, shown);
}

/** Empty cells come last, whichever way the rest are sorted. */
function sortRows(rows, column, sign) {
  const keys = column.values.map((value) =>
    value === null ? null : column.isNumeric ? real(value) : cellText(column, value));
  const compare = column.isNumeric ? (a, b) => (a > b) - (a < b) : COLLATOR.compare;
  rows.sort((a, b) =>
    keys[a] === null || keys[b] === null
      ? (keys[a] === null) - (keys[b] === null)
      : sign * compare(keys[a], keys[b]));
}

function addTable({ title, note: remark, columns }) {
  const rows = indices(columns[0].values);
  const filter = make("input", { type: "search", placeholder: "Filter", ariaLabel: `Filter ${title}` });
  const count = make("span", { className: "note" });
  const section = addSection(title, ...(rows.length ? [filter, count] : []));
  if (remark) section.append(note(remark));
  if (!rows.length) return;

  const body = make("tbody");
  let kept = rows, texts = null;
  const extend = () => {
    const next = kept.slice(body.rows.length, body.rows.length + ROWS_AT_ONCE);
    body.append(...next.map((row) => make("tr", {}, ...columns.map((column) => cell(column, row)))));
  };
  const refill = () => {
    const wanted = filter.value.trim().toLowerCase();
    if (wanted) {
      texts ??= indices(rows).map((row) =>
        columns.map((column) => cellText(column, column.values[row])).join("\n").toLowerCase());
    }
    kept = wanted ? rows.filter((row) => texts[row].includes(wanted)) : rows;
    const all = `${figure(rows.length, 9)} ${rows.length === 1 ? "row" : "rows"}`;
    count.textContent = wanted ? `${figure(kept.length, 9)} of ${all}` : all;
    body.replaceChildren();
    box.scrollTop = 0;
    extend();
  };
  const heads = columns.map((column) => {
    const head = make("th", { className: column.isNumeric ? "number" : "" }, link(column.name, () => {
      const isAscending = head.getAttribute("aria-sort") !== "ascending";
      heads.forEach((each) => each.removeAttribute("aria-sort"));
      head.setAttribute("aria-sort", isAscending ? "ascending" : "descending");
      sortRows(rows, column, isAscending ? 1 : -1);
      refill();
    }));
    return head;
  });
  const box = make("div", { className: "rows" }, make("table", {}, make("thead", {}, make("tr", {}, ...heads)), body));
  box.onscroll = () => box.scrollTop + 2 * box.clientHeight > box.scrollHeight && extend();
  filter.oninput = refill;
  section.append(box);
  refill();
}
