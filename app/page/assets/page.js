// Build the page, from the top down.

async function build() {
  byId("script").textContent = DATA.script;
  byId("summary").append(...terms(DATA.summary));

  const choice = byId("layer");
  choice.append(...DATA.layers.map((layer) => make("option", {}, layer.title)));
  choice.parentElement.hidden = !DATA.layers.length;
  choice.onchange = () => MAP.colour(DATA.layers[choice.selectedIndex]);
  byId("whole").onclick = () => MAP.showWhole();
  offerSearch();

  [DATA.findings, ...DATA.tables].forEach(addTable);
  await MAP.draw(DATA.layers[0]);
  await new Promise((resume) => setTimeout(resume)); // the map is seen while the rest is drawn
  if (DATA.profile) await addProfile(DATA.profile);
  if (DATA.series) await addCharts("Over time", [DATA.series]);
  if (DATA.monitors.length) await addCharts("Monitors", DATA.monitors);
  document.body.dataset.state = "drawn";
}

build();
