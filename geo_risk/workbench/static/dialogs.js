// What was understood of dropped files, and the result of the full comparison.
import { byId, words } from "./page.js";
import { zoomTo } from "./lines.js";
import { runJob } from "./jobs.js";
import { estimates } from "./estimates.js";
import { setMode } from "./handles.js";
import { addressOf, ask } from "./server.js";
import { project } from "./project.js";
import { listTexts } from "./table.js";
import { addElement } from "../../report/templates/map.js";

function drawContent(holder, { answer = [], tables = [], notes = [] }) {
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

export const readingDialog = byId("reading"), readingForm = readingDialog.querySelector("form");
let droppedFiles = [], latestReading = null;

export function showReading({ error = "", lines = [], ...content }) {
  Object.assign(readingDialog.querySelector(".bad"), { textContent: error || "", hidden: !error });
  drawContent(readingDialog.querySelector(".content"), content);
  readingForm.hidden = !droppedFiles.length;
  readingForm.firstElementChild.open ||= Boolean(error);
  if (!readingDialog.open) readingDialog.showModal();
  const accept = Object.assign(byId("accept"), { hidden: !lines.length });
  (lines.length ? accept : byId("dismiss")).focus();
  accept.onclick = () => {
    const asFeature = ([name, ...coordinates]) => ({ type: "Feature", properties: { name }, geometry: { type: "Point", coordinates } });
    readingDialog.close();
    setMode("");
    project.add(lines.map((line) => ({ ...line, stations: line.stations.map(asFeature) })));
    zoomTo(lines);
  };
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

let comparedLines = null;
byId("compare").onclick = async () => {
  const { lines } = project;
  setMode("");
  const result = await runJob("/api/comparison", project.asGeoJson(lines, []), lines.length > 1 ? { several: 1 } : {});
  if (!result) return;
  comparedLines = lines;
  const shownElsewhere = new Set(lines.flatMap((line) => estimates.of(line).warnings || []));
  drawContent(byId("result").querySelector(".content"), { ...result, notes: result.notes.filter((note) => !shownElsewhere.has(note)) });
  for (const link of byId("result").querySelectorAll("a")) link.href = addressOf(`/comparison/${link.dataset.file}`, { inline: link.dataset.inline || "" });
  byId("result").hidden = false;
  markOutdated();
  byId("result").scrollIntoView({ block: "nearest" });
};

export function markOutdated() {
  byId("outdated").hidden = comparedLines === project.lines;
}
