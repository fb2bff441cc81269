"use strict";
// A user's text reaches the page only through `make`, and Plotly only through `plain`.

const UNSOLVED = { layers: [], tables: [], monitors: [], when: "" };
const DATA = { ...UNSOLVED, ...JSON.parse(document.getElementById("data").textContent) };
const INK = "#333333", GREY = "#a6a6a6", ALARM = "#b2182b", HALO = "#f4b6b6";
const FONT = { family: "system-ui, sans-serif", size: 12, color: INK };

const byId = (id) => document.getElementById(id);
const indices = (list) => [...list.keys()];

function make(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const link = (text, onclick) => make("button", { type: "button", className: "link", onclick }, text);
const note = (text) => make("p", { className: "note" }, text);
const terms = (rows) => rows.flatMap(([term, ...said]) => [make("dt", {}, term), make("dd", {}, ...said)]);

/** Plotly reads tags and entities in every label. */
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

/** Infinity comes as a text, and what is undefined as null. */
const real = (value) => (value === null ? NaN : Number(value));

function figure(value, digits = 5) {
  return value === null ? "" : real(value).toLocaleString("en-US", { maximumSignificantDigits: digits });
}

/** The buttons are listed, so that none that sends a chart to a server can appear. */
function plotSettings(more = {}) {
  const modeBarButtons = [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]];
  return { responsive: true, displaylogo: false, showTips: false, modeBarButtons, ...more };
}

function addSection(title, ...tools) {
  const section = make("section", {}, make("div", { className: "tools" }, make("h2", {}, title), ...tools));
  section.dataset.title = title;
  document.querySelector("main").append(section);
  document.querySelector("nav").append(link(title, () => section.scrollIntoView()));
  return section;
}

const citation = ([file, line]) => `${DATA.files[file].name}:${line}`;
const scriptLink = (cited) => link(citation(cited), () => showExcerpt(cited));

function showExcerpt(cited) {
  const [file, line] = cited, { lines } = DATA.files[file], dialog = byId("excerpt");
  const rows = [];
  for (let number = line - 4; number <= line + 8; number++) {
    if (number in lines) {
      rows.push(make("div", { className: number === line ? "cited" : "" }, lines[number]));
      rows.at(-1).dataset.line = number;
    }
  }
  dialog.querySelector("h2").textContent = citation(cited);
  dialog.querySelector(".lines").replaceChildren(...rows);
  dialog.querySelector("button").onclick = () => dialog.close();
  dialog.showModal();
}
