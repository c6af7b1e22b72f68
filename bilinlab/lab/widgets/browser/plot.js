// Draws the figure that the kernel keeps in the trait `spec`. All of its state lies there, so a
// reloaded page draws the same. The library is fetched once a page.

// A second click within this many milliseconds makes a double click, which undoes a zoom.
const DOUBLE_CLICK_DELAY = 500;
const CONFIG = {
  displaylogo: false,
  doubleClick: "reset",
  doubleClickDelay: DOUBLE_CLICK_DELAY,
  modeBarButtons: [["toImage", "resetScale2d"]],
  showTips: false,
  toImageButtonOptions: { format: "svg" },
};

// What all plots of a page share, whichever panel and kernel they belong to.
const page = (globalThis.bilinlab ??= { Plotly: null, loading: false, waiting: new Set() });
page.asking ??= new WeakSet(); // the panels that have asked for the library

async function loadPlotly(packed) {
  if (page.loading) return;
  page.loading = true;
  const unpacked = new Blob([packed]).stream().pipeThrough(new DecompressionStream("gzip"));
  const source = await new Response(unpacked).text();
  // The library is written for CommonJS, which these lines stand in for.
  const parts = ["const module = { exports: {} };\n", source, "\nexport default module.exports;"];
  const address = URL.createObjectURL(new Blob(parts, { type: "text/javascript" }));
  page.Plotly = (await import(address)).default;
  URL.revokeObjectURL(address);
  page.waiting.forEach((draw) => draw());
  page.waiting.clear();
}

// Call `draw` once the page has plotly.js. Each panel asks its own kernel, since another may be dead.
function withPlotly(model, panel, draw) {
  page.waiting.add(draw);
  if (page.loading || page.asking.has(panel)) return;
  page.asking.add(panel);
  model.send({ kind: "library" });
}

// The figure in the colours of JupyterLab's theme. `ink` is the colour of text on paper.
function themed(el, { data, layout, ink }) {
  const colour = (name) => getComputedStyle(el).getPropertyValue(name).trim();
  const text = colour("--jp-ui-font-color1");
  if (!text) return { data, layout };
  const template = layout.template.layout;
  template.paper_bgcolor = template.plot_bgcolor = colour("--jp-layout-color1");
  template.font.color = text;
  template.xaxis.gridcolor = template.yaxis.gridcolor = colour("--jp-border-color2");
  for (const trace of data) {
    for (const part of [trace.line, trace.marker]) {
      if (part?.color === ink) part.color = text;
    }
  }
  return { data, layout };
}

function reportClicks(plot, model) {
  let pending;
  let lastDoubleClick = -Infinity;
  plot.on("plotly_click", ({ points }) => {
    // Plotly may report the second click of a pair as a click too.
    if (performance.now() - lastDoubleClick < DOUBLE_CLICK_DELAY) return;
    const { x, y, data } = points[0];
    clearTimeout(pending);
    const message = { kind: "click", x, y, axis: data.yaxis ?? "y" };
    pending = setTimeout(() => model.send(message), DOUBLE_CLICK_DELAY);
  });
  plot.on("plotly_doubleclick", () => {
    clearTimeout(pending);
    lastDoubleClick = performance.now();
  });
}

function render({ model, el }) {
  el.classList.add("bilinlab-plot");
  const plot = el.appendChild(document.createElement("div"));
  plot.textContent = "Waiting for the kernel…";
  let isNew = true;
  let frame;

  async function draw() {
    if (el.clientWidth === 0) return; // in a hidden tab; the resize observer will tell
    if (!page.Plotly) return withPlotly(model, el.closest(".bilinlab") ?? el, draw);
    const isFirst = isNew;
    isNew = false;
    if (isFirst) plot.textContent = "";
    const { data, layout } = themed(el, JSON.parse(model.get("spec")));
    await page.Plotly.react(plot, data, { ...layout, width: el.clientWidth }, CONFIG);
    if (isFirst) reportClicks(plot, model);
  }

  // Changes that come faster than the screen can show them are drawn as one.
  function drawSoon() {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(draw);
  }

  if (model.get("library").byteLength > 0) {
    loadPlotly(model.get("library"));
    model.send({ kind: "library read" });
  }
  const onMessage = (_, [packed]) => loadPlotly(packed);
  const resizing = new ResizeObserver(drawSoon);
  const theming = new MutationObserver(drawSoon);
  model.on("change:spec", drawSoon);
  model.on("msg:custom", onMessage);
  resizing.observe(el);
  theming.observe(document.body, { attributeFilter: ["data-jp-theme-name", "data-jp-theme-light"] });

  return () => {
    cancelAnimationFrame(frame);
    model.off("change:spec", drawSoon);
    model.off("msg:custom", onMessage);
    resizing.disconnect();
    theming.disconnect();
    page.waiting.delete(draw);
    page.Plotly?.purge(plot);
  };
}

export default { render };
