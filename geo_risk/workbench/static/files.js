// What was understood of dropped files, and which of their lines to add.
import { addElement } from "../../report/templates/map.js";
import { layAssets } from "./assets.js";
import { importArchives } from "./data.js";
import { addLines } from "./handles.js";
import { byId, showOrHide, words } from "./page.js";
import { project, searchKey } from "./project.js";
import { ask } from "./server.js";
import { listTexts } from "./table.js";
import { addZoneFiles } from "./zones.js";

const MOST_TICKED_AT_FIRST = 8;

const readingDialog = byId("reading");
const readingForm = readingDialog.querySelector("form");
const readingOptions = readingForm.firstElementChild;
let droppedFiles = [];
let latestRequest = null;

function addRow(table, cellTag, texts) {
  const row = addElement("tr", table);
  for (const text of texts) addElement(cellTag, row, text);
}

export function drawContent(holder, { answer = [], tables = [], notes = [] }) {
  holder.replaceChildren();
  for (const text of answer) addElement("p", holder, text);
  for (const { headers, rows, note } of tables) {
    const table = addElement("table", holder);
    addRow(table, "th", headers);
    for (const cells of rows) addRow(table, "td", cells);
    if (note) addElement("p", holder, note, "note");
  }
  listTexts(addElement("ul", holder), notes);
}

export function showReading({ error = "", lines = [], laid = [], ...content }) {
  showOrHide(readingDialog.querySelector(".bad"), error);
  drawContent(readingDialog.querySelector(".content"), content);
  readingForm.hidden = !droppedFiles.length;
  byId("as-zones").hidden = !(error && droppedFiles.length);
  if (error) readingOptions.open = true;
  if (!readingDialog.open) readingDialog.showModal();
  const accept = byId("accept");
  accept.hidden = !lines.length;
  accept.disabled = false;
  byId("choosing").hidden = lines.length < 2;
  const boxes = lines.length < 2 ? [] : addTickBoxes(lines);
  const lay = byId("lay");
  lay.hidden = !laid.length;
  lay.onclick = () => {
    readingDialog.close();
    layAssets(laid);
  };
  [accept, lay, byId("dismiss")].find((button) => !button.hidden).focus();
  accept.onclick = () => {
    readingDialog.close();
    addLines(lines.filter((_, index) => boxes[index]?.checked ?? true));
  };
}

// The first table has a row for each line. Of many lines none is ticked at first, since few are
// usually wanted.
function addTickBoxes(lines) {
  const [header, ...rows] = readingDialog.querySelector("table").rows;
  header.prepend(addElement("th", null));
  const boxes = rows.map((row, index) => {
    const box = addElement("input", row.insertCell(0));
    box.type = "checkbox";
    box.checked = lines.length <= MOST_TICKED_AT_FIRST || Boolean(lines[index].assets);
    box.ariaLabel = lines[index].properties.name;
    box.onchange = updateAccept;
    return box;
  });

  function updateAccept() {
    byId("accept").disabled = !boxes.some((box) => box.checked);
  }

  function tickShown(isTicked) {
    for (const [index, box] of boxes.entries()) {
      if (!rows[index].hidden) box.checked = isTicked;
    }
    updateAccept();
  }

  const filter = byId("choosing").firstElementChild;
  filter.value = "";
  filter.oninput = () => {
    for (const [index, row] of rows.entries()) {
      row.hidden = !searchKey(lines[index].properties.name).includes(searchKey(filter.value));
    }
  };
  byId("tick-all").onclick = () => tickShown(true);
  byId("tick-none").onclick = () => tickShown(false);
  updateAccept();
  return boxes;
}

async function readDropped() {
  const body = new FormData(readingForm);
  for (const file of droppedFiles) body.append("files", file);
  latestRequest = body;
  showReading({ answer: [words.working] });
  // The server lays a register on the saved lines, and on the chosen one if it names none.
  await project.toKeep();
  body.append("chosen_line", project.selected?.properties.name ?? "");
  const reading = await ask("POST", "/api/files", body).catch(({ message }) => ({
    error: message,
  }));
  if (latestRequest === body && readingDialog.open) showReading(reading);
}

async function takeFiles(files) {
  if (!files.length) return;
  const routeFiles = await importArchives([...files]);
  if (!routeFiles.length) return;
  droppedFiles = routeFiles;
  readingForm.reset();
  readingOptions.open = false;
  for (const select of readingForm.querySelectorAll("select")) {
    const choices = droppedFiles.map(({ name }) => new Option(name, name));
    const standing = [...select.options].filter((option) => option.dataset.standing);
    select.replaceChildren(...standing, ...choices);
    select.selectedIndex = 0;
  }
  readDropped();
}

function onDrag(event) {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.toggle("dropping", event.type === "dragover");
  if (event.type === "drop") takeFiles(event.dataTransfer.files);
}

readingForm.onsubmit = (event) => {
  event.preventDefault();
  readDropped();
};
for (const button of byId("as-zones").querySelectorAll("button")) {
  button.onclick = () => {
    readingDialog.close();
    addZoneFiles(button.value, droppedFiles);
  };
}
byId("dismiss").onclick = () => readingDialog.close();
byId("add").onclick = () => byId("files").click();
byId("files").onchange = ({ target }) => {
  takeFiles(target.files);
  target.value = "";
};
for (const type of ["dragover", "dragleave", "drop"]) addEventListener(type, onDrag);
