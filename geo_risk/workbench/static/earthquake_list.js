// The list of earthquakes to choose from, with those that cost the ticked lines most.
import { addElement } from "../../report/templates/map.js";
import { dataStamp } from "./data.js";
import { byId, showOrHide, words } from "./page.js";
import { project, searchKey } from "./project.js";
import { digestOf, order, usableLines } from "./reports.js";
import { ask } from "./server.js";

const MOST_FOUND = 40;

const dialog = byId("earthquake-list");
const filter = dialog.querySelector("[type=search]");
const chooser = dialog.querySelector("[type=file]");
const status = dialog.querySelector("[role=status]");
const refusal = dialog.querySelector(".bad");
// `all` has every fault, and `forLines` the losses. It takes longer, so it comes second.
let lists = { question: "", all: null, forLines: null };
let mapNames = [];

function run(choice, onFailure) {
  dialog.close();
  order("scenario", choice, onFailure);
}

function addRow(body, { name, about, figures, can_run: canRun }, choice) {
  const row = addElement("tr", body, undefined, canRun ? "" : "refused");
  const cell = addElement("td", row);
  if (canRun) {
    const button = addElement("button", cell, name, "link");
    button.disabled = !usableLines().length;
    button.onclick = () => run(choice);
  } else {
    addElement("b", cell, name);
    addElement("span", cell, words.cannotRun, "tag");
  }
  if (about) addElement("small", cell, about);
  for (const figure of figures) addElement("td", row, figure);
  return row;
}

function fillGroup(id, rows) {
  const body = byId(id);
  body.replaceChildren(body.rows[0]);
  body.hidden = !rows.length;
  for (const row of rows) addRow(body, row, { source: row.source });
}

function fillMaps() {
  const body = byId("intensity-maps");
  body.replaceChildren(body.rows[0]);
  body.hidden = !mapNames.length;
  for (const name of mapNames) {
    const row = addRow(body, { name, about: "", figures: [""], can_run: true }, { map: name });
    row.lastChild.colSpan = 3;
    addElement("button", row.lastChild, words.remove).onclick = () => removeMap(name);
  }
}

function drawList() {
  const query = searchKey(filter.value);
  const matches = (row) => searchKey(`${row.name} ${row.other_name} ${row.source}`).includes(query);
  const { all, forLines } = lists;
  const { named = [], minor = [], refused = [] } = forLines ?? all ?? {};
  const costliest = (forLines?.faults ?? []).filter(matches);
  const isOther = (row) => matches(row) && !costliest.some(({ source }) => source === row.source);
  const others = query ? (all?.faults ?? []).filter(isOther).slice(0, MOST_FOUND) : [];
  fillGroup("named-earthquakes", named.filter(matches));
  fillGroup("costliest-faults", costliest);
  fillGroup("other-faults", others);
  fillGroup("minor-earthquakes", minor.filter(matches));
  fillGroup("refused-earthquakes", refused.filter(matches));
  fillMaps();
  byId("no-earthquake").hidden = !all || Boolean(dialog.querySelector("tbody:not([hidden])"));
}

async function load(asked, lines) {
  try {
    showOrHide(status, words.working);
    asked.all = await ask("POST", "/api/earthquakes");
    drawList();
    if (lines.length) {
      showOrHide(status, words.findingLosses);
      asked.forLines = await ask("POST", "/api/earthquakes", project.asGeoJson(lines, []));
    }
  } catch (error) {
    // A failure is no answer, so the next opening asks again.
    asked.question = "";
    if (asked === lists) showOrHide(refusal, error.message);
  }
  if (asked !== lists) return;
  showOrHide(status, "");
  drawList();
}

async function openEarthquakeList() {
  const lines = usableLines();
  const question = `${dataStamp} ${digestOf(lines)}`;
  showOrHide(refusal, "");
  byId("no-line").hidden = lines.length > 0;
  byId("add-intensity-map").disabled = !lines.length;
  if (question !== lists.question || !dataStamp) {
    lists = { question, all: null, forLines: null };
    load(lists, lines);
  }
  drawList();
  dialog.showModal();
  mapNames = await ask("GET", "/api/intensity-maps").catch(() => mapNames);
  fillMaps();
}

async function removeMap(name) {
  mapNames = await ask("DELETE", "/api/intensity-maps", undefined, { name }).catch(() => mapNames);
  fillMaps();
}

async function addMap(file) {
  const body = new FormData();
  body.append("files", file);
  showOrHide(refusal, "");
  showOrHide(status, words.working);
  try {
    const { name } = await ask("POST", "/api/intensity-maps", body);
    run({ map: name }, () => removeMap(name));
  } catch (error) {
    showOrHide(refusal, error.message);
  }
  showOrHide(status, "");
}

filter.oninput = drawList;
byId("earthquakes").onclick = openEarthquakeList;
byId("add-intensity-map").onclick = () => chooser.click();
chooser.onchange = () => {
  if (chooser.files.length) addMap(chooser.files[0]);
  chooser.value = "";
};
