// Sends the chosen files to the kernel in pieces: the server drops a message above 10 MB.
const PIECE_BYTES = 1 << 20;

async function send(model, files) {
  model.send({ kind: "begin", name: files.length === 1 ? files[0].name : "model" });
  for (const file of files) {
    // An empty file takes one piece too.
    for (let start = 0; start < Math.max(file.size, 1); start += PIECE_BYTES) {
      const piece = await file.slice(start, start + PIECE_BYTES).arrayBuffer();
      model.send({ kind: "piece", name: file.name }, undefined, [piece]);
    }
  }
  model.send({ kind: "end" });
}

function render({ model, el }) {
  const chooser = Object.assign(document.createElement("input"), {
    type: "file",
    multiple: true,
    hidden: true,
  });
  const button = Object.assign(document.createElement("button"), {
    className: "jupyter-widgets jupyter-button widget-button",
    textContent: "Upload a model…",
    title: "Choose a MAT or .npz file, or all files of one model",
    onclick: () => chooser.click(),
  });
  const note = document.createElement("span");
  const showNote = () => (note.textContent = ` ${model.get("note")}`);
  chooser.onchange = async () => {
    if (chooser.files.length > 0) await send(model, [...chooser.files]);
    chooser.value = ""; // so that the same file can be chosen again
  };
  el.append(chooser, button, note);
  model.on("change:note", showNote);
  showNote();
}

export default { render };
