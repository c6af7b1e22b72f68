// A row of tabs. The style sheet shows the sibling page that `data-selected` names.
function render({ model, el }) {
  el.classList.add("bilinlab-tab-bar");
  el.setAttribute("role", "tablist");
  const tabs = model.get("titles").map((title, index) => {
    const tab = el.appendChild(document.createElement("button"));
    tab.textContent = title;
    tab.setAttribute("role", "tab");
    tab.onclick = () => {
      model.set("selected_index", index);
      model.save_changes();
    };
    return tab;
  });

  function show() {
    const selected = model.get("selected_index");
    el.dataset.selected = selected;
    tabs.forEach((tab, index) => tab.setAttribute("aria-selected", index === selected));
  }
  model.on("change:selected_index", show);
  show();
}

export default { render };
