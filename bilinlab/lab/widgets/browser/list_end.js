// Stands at the end of a list, and scrolls that list down whenever its trait `calls` changes.
function render({ model, el }) {
  const LAYOUT_DELAY = 150; // milliseconds, for the new rows to appear
  model.on("change:calls", () => {
    const list = el.closest(".bilinlab-list");
    setTimeout(() => list?.scrollTo(0, list.scrollHeight), LAYOUT_DELAY);
  });
}

export default { render };
