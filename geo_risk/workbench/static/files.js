// What was understood of dropped files, and which of their lines to add.
import { addElement } from "../../report/templates/map.js";
import { importArchives, isOfferingData } from "./data.js";
import { addLines } from "./handles.js";
import { byId, words } from "./page.js";
import { nameKey } from "./project.js";
import { ask } from "./server.js";
import { listTexts } from "./table.js";

export function drawContent(holder, { answer = [], tables = [], notes = [] }) {
  holder.replaceChildren();
  for (const text of answer) addElement("p", holder, text);
  for (const { headers, rows, note } of tables) {
    const table = addElement("table", holder);
    for (const cells of [headers, ...rows]) {
      const row = addElement("tr", table);
      for (const text of cells) addElement(cells === headers ? "th" : "td", row, text);
    }
    if (note) addElement("p", holder, note, "note");
  }
  listTexts(addElement("ul", holder), notes);
}

const readingDialog = byId("reading"), readingForm = readingDialog.querySelector("form");
let droppedFiles = [], latestReading = null;

export function showReading({ error = "", lines = [], ...content }) {
  Object.assign(readingDialog.querySelector(".bad"), { textContent: error || "", hidden: !error });
  drawContent(readingDialog.querySelector(".content"), content);
  readingForm.hidden = !droppedFiles.length;
  readingForm.firstElementChild.open ||= Boolean(error);
  if (!readingDialog.open) readingDialog.showModal();
  const accept = Object.assign(byId("accept"), { hidden: !lines.length, disabled: false }), boxes = addTickBoxes(lines);
  (lines.length ? accept : byId("dismiss")).focus();
  accept.onclick = () => {
    readingDialog.close();
    addLines(lines.filter((_, index) => boxes[index]?.checked ?? true));
  };
}

// The first table has a row for each line. Of many lines none is ticked at first, since few are usually wanted.
function addTickBoxes(lines) {
  const [filter] = byId("choosing").children, rows = lines.length > 1 ? [...readingDialog.querySelector("table").rows] : [];
  byId("choosing").hidden = !rows.length;
  rows.shift()?.prepend(addElement("th", null));
  const update = () => (byId("accept").disabled = !boxes.some((box) => box.checked));
  const boxes = rows.map((row, index) => {
    const box = Object.assign(addElement("input", row.insertCell(0)), { type: "checkbox", checked: lines.length <= 8, onchange: update });
    box.ariaLabel = lines[index].properties.name;
    return box;
  });
  const key = (text) => nameKey(text).toLowerCase().replaceAll(" ", "");
  filter.value = "";
  filter.oninput = () => {
    for (const [index, row] of rows.entries()) row.hidden = !key(lines[index].properties.name).includes(key(filter.value));
  };
  for (const [id, isTicked] of /** @type {const} */ ([["tick-all", true], ["tick-none", false]])) {
    byId(id).onclick = () => {
      for (const [index, box] of boxes.entries()) if (!rows[index].hidden) box.checked = isTicked;
      update();
    };
  }
  if (rows.length) update();
  return boxes;
}

async function readDropped() {
  const body = (latestReading = new FormData(readingForm));
  for (const file of droppedFiles) body.append("files", file);
  showReading({ answer: [words.working] });
  const reading = await ask("POST", "/api/files", body).catch((error) => ({ error: error.message }));
  if (latestReading === body && readingDialog.open) showReading(reading);
}

function takeFiles(files) {
  if (!files.length) return;
  if (isOfferingData() || /^(Z-V\d|P-Y\d{4}-PRM)/i.test(files[0].name)) return importArchives([...files]);
  droppedFiles = [...files];
  readingForm.reset();
  readingForm.firstElementChild.open = false;
  for (const select of readingForm.querySelectorAll("select")) {
    select.replaceChildren(new Option(words.none, ""), ...droppedFiles.map(({ name }) => new Option(name, name)));
  }
  readDropped();
}

readingForm.onsubmit = (event) => {
  event.preventDefault();
  readDropped();
};
byId("dismiss").onclick = () => readingDialog.close();
byId("add").onclick = () => byId("files").click();
byId("files").onchange = ({ target }) => {
  takeFiles(target.files);
  target.value = "";
};
for (const moment of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
  addEventListener(moment, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dropping", moment === "dragover");
    if (moment === "drop") takeFiles(event.dataTransfer.files);
  });
}
