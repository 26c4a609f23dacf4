// The button for missing data. The page says which lines it has; the server alone knows the addresses.
import { addElement } from "../../report/templates/map.js";
import { estimates } from "./estimates.js";
import { addLines } from "./handles.js";
import { isWorking, runJob } from "./jobs.js";
import { map, reloadLayers, toPoint } from "./layers.js";
import { byId, filled, tell, words } from "./page.js";
import { project } from "./project.js";
import { ask } from "./server.js";

const dialog = byId("data");
let checked = null, timer, offered = { request: {}, onDone: () => {} };

export const isOfferingData = () => dialog.open;

// With no line yet, the data is for the middle of the map.
function linesInNeed() {
  const [lon, lat] = toPoint(map.getCenter());
  const lines = project.shown.map((line) => line.coordinates.map((point) => point.slice(0, 2)));
  return { lines: lines.length ? lines : [[[lon, lat], [lon, lat + 0.001]]] };
}

export function checkNeeds() {
  byId("get").disabled = isWorking;
  clearTimeout(timer);
  timer = setTimeout(async () => {
    const request = linesInNeed(), key = JSON.stringify(request);
    if (key === checked) return;
    const needs = await ask("POST", "/api/needs", request).catch(() => null);
    if (!needs) return;
    checked = key;
    byId("offer").hidden = !needs.length;
    byId("offer").firstElementChild.textContent = filled(words.lacking, { name: needs.map((need) => need.what).join(words.comma) });
  }, 400);
}

export function dataChanged() {
  checked = null;
  reloadLayers();
  estimates.forget();
}

// `request` holds lines, or the name of one.
export async function offerData(request, onDone = () => {}, failure = null) {
  const needs = await ask("POST", "/api/needs", request).catch((error) => tell(error.message) && null);
  if (!needs) return;
  offered = { request, onDone };
  const body = dialog.querySelector("tbody"), link = byId("by-hand").lastElementChild;
  body.replaceChildren();
  for (const { what, size, who, host, terms } of needs) {
    const row = addElement("tr", body);
    for (const [text, aside] of [[what, size], [who, host], [terms, ""]]) addElement("small", addElement("td", row, text), aside);
  }
  Object.assign(dialog.querySelector(".bad"), { textContent: failure?.message || "", hidden: !failure });
  byId("by-hand").hidden = !failure?.address;
  link.textContent = link.href = failure?.address || "";
  if (!dialog.open) dialog.showModal();
  byId("download").focus();
}

async function download() {
  const { request, onDone } = offered;
  dialog.close();
  const result = await runJob("/api/data", request, {}, (failure) => offerData(request, onDone, failure));
  dataChanged();
  if (!result) return;
  if (result.lines.length) addLines(result.lines);
  else onDone();
  tell(result.notes.join(" "), false);
}

// After an archive that was got by hand, the download that failed goes on.
export async function importArchives(files) {
  const body = new FormData(), wasOffering = dialog.open;
  for (const file of files) body.append("files", file);
  dialog.close();
  tell(words.working, false);
  const failure = await ask("POST", "/api/archives", body).then(() => null, (error) => error);
  tell(wasOffering ? "" : failure?.message);
  dataChanged();
  if (!wasOffering) return;
  return failure ? offerData(offered.request, offered.onDone, { message: failure.message, address: byId("by-hand").lastElementChild.textContent }) : download();
}

byId("get").onclick = () => offerData(linesInNeed());
byId("download").onclick = download;
byId("not-now").onclick = () => dialog.close();
map.on("moveend", checkNeeds);
