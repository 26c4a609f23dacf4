// The lines side by side, and the selected line's own settings and notes.
import { byId, filled, showOrHide, tell, words } from "./page.js";
import { zoomTo } from "./layers.js";
import { alternatives } from "./alternatives.js";
import { estimates } from "./estimates.js";
import { lengthKmOf, reversed, TRAITS, withProperties, withTrait } from "./geometry.js";
import { isAllNew } from "./new_track.js";
import { nameKey, project } from "./project.js";
import { addElement } from "../../report/templates/map.js";

const PENDING = "–";
/** @type {Intl.NumberFormatOptions} */
const SIGNED_PERCENT = { style: "percent", signDisplay: "exceptZero", minimumFractionDigits: 1 };

const lineForm = byId("line").elements;
const roadClasses = JSON.parse(byId("line").dataset.roadClasses);
const order = { key: "", sign: 1 };
let lineInForm = null;
let shownWarnings = { id: null, texts: [] };
let idInView = null;
let isTablePressed = false;
let isTableStale = false;

function rough(value) {
  const digits = { maximumSignificantDigits: 2, minimumSignificantDigits: value ? 2 : 1 };
  return value.toLocaleString("en", digits);
}

export function listTexts(list, texts) {
  list.replaceChildren();
  for (const text of texts) addElement("li", list, text);
}

// Makes an element work from the keyboard as well as with the mouse.
export function onActivate(element, action) {
  element.tabIndex = 0;
  element.onclick = action;
  element.onkeydown = ({ key }) => {
    if (key === "Enter") action();
  };
}

function sortValue(line) {
  if (order.key === "name") return line.properties.name;
  if (order.key === "km") return lengthKmOf(line);
  return estimates.of(line).route?.[order.key];
}

// Lines that have no value yet come last, whichever the direction.
function sorted(lines) {
  const compare = (a, b) => (typeof a === "string" ? a.localeCompare(b) : a - b);
  const known = lines.filter((line) => sortValue(line) != null);
  const unknown = lines.filter((line) => sortValue(line) == null);
  known.sort((a, b) => order.sign * compare(sortValue(a), sortValue(b)));
  return [...known, ...unknown];
}

function sortBy(header) {
  order.sign = order.key === header.dataset.sort ? -order.sign : 1;
  order.key = header.dataset.sort;
  for (const other of header.parentElement.children) other.ariaSort = null;
  header.ariaSort = order.sign > 0 ? "ascending" : "descending";
  drawTable();
}

function addTickBox(cell, line, kind, label) {
  const box = addElement("input", cell);
  box.type = "checkbox";
  box.checked = !project.view[kind].includes(line.id);
  box.title = filled(label, line.properties);
  box.ariaLabel = box.title;
  box.onclick = (event) => {
    event.stopPropagation();
    project.mark(kind, line, !box.checked);
  };
}

// Only lines that join the same places are set against each other.
function addChangeCell(row, line, entries) {
  const { ratio, first, isOnLikeTerms, isPending } = alternatives.againstFirst(line, entries);
  const isUnsettled = isPending || !alternatives.areKnownFor(entries);
  const cell = addElement("td", row, isPending ? PENDING : "", isUnsettled ? "pending" : "");
  if (ratio === undefined) return;
  cell.textContent = (ratio - 1).toLocaleString("en", SIGNED_PERCENT).replace("-", "−");
  cell.title = filled(words.against, first.properties);
  if (isOnLikeTerms) addElement("small", cell, words.onLikeTerms);
}

function addLengthCell(row, line) {
  const { route, doubts } = estimates.of(line);
  const cell = addElement("td", row, lengthKmOf(line).toFixed(1));
  if (!route?.new_km) return;
  const number = route.new_km.toFixed(1);
  const text = isAllNew(route) ? words.new : filled(words.newKm, { number });
  const mark = addElement("small", cell, text);
  if (!doubts.length) return;
  mark.prepend("⚠ ");
  mark.className = "doubted";
  mark.title = doubts.join("\n");
}

function addRow(body, line) {
  const { route, zones, isPending } = estimates.of(line);
  const row = addElement("tr", body, undefined, isPending ? "pending" : "");
  addElement("td", row, line.properties.name);
  addLengthCell(row, line);

  const aelCell = addElement("td", row, route ? rough(route.ael) : PENDING);
  if (route?.ael_p5 != null) {
    addElement("small", aelCell, `${rough(route.ael_p5)}–${rough(route.ael_p95)}`);
  }
  if (route && !isPending) row.dataset.ael = route.ael;
  addChangeCell(row, line, estimates.entries);

  const missing = route ? words.notKnown : PENDING;
  const groundCell = addElement("td", row, route?.liquefaction_prone_km?.toFixed(1) ?? missing);
  addElement("small", groundCell, route?.fault_crossings ?? missing);
  const zoneCell = addElement("td", row, zones?.lengths.tsunami ?? PENDING, "zones");
  addElement("small", zoneCell, zones?.lengths.landslide ?? PENDING);

  const boxCell = addElement("td", row);
  addTickBox(boxCell, line, "hidden", words.show);
  addTickBox(boxCell, line, "unticked", words.tick);
  onActivate(row, () => project.select(line.id));
  row.setAttribute("aria-selected", line === project.selected);
  return row;
}

// A click is lost if its row is replaced between the press and the release. That would happen
// whenever the press ends the typing of a name, or an estimate arrives meanwhile.
function holdTableWhilePressed() {
  byId("lines").onpointerdown = ({ button }) => {
    isTablePressed = button === 0;
  };
  for (const type of ["pointerup", "pointercancel"]) {
    addEventListener(type, () => {
      isTablePressed = false;
      setTimeout(() => isTableStale && drawTable());
    });
  }
}

// Inland, and without a map, the column could only say that nothing is known.
function showZoneColumn() {
  const zones = project.lines.map((line) => estimates.of(line).zones).filter(Boolean);
  const isCoastal = zones.some((ofLine) => ofLine.is_coastal);
  const hasMap = zones.some(({ bands }) => Object.keys(bands).length);
  byId("lines").classList.toggle("with-zones", isCoastal || hasMap);
  byId("tsunami-note").hidden = !isCoastal;
}

export function drawTable() {
  isTableStale = isTablePressed;
  if (isTablePressed) return;
  const body = byId("lines").tBodies[0];
  const hadFocus = body.contains(document.activeElement);
  body.replaceChildren();
  for (const line of sorted(project.lines)) {
    const row = addRow(body, line);
    if (hadFocus && line === project.selected) row.focus();
  }
  if (project.selectedId !== idInView) {
    body.querySelector("[aria-selected=true]")?.scrollIntoView({ block: "nearest" });
    idInView = project.selectedId;
  }
  const hasLines = project.lines.length > 0;
  byId("listing").hidden = !hasLines;
  byId("welcome").hidden = hasLines;
  byId("sketch").hidden = !project.lines.some((line) => estimates.of(line).sketch_data);
  showZoneColumn();
}

// A warning that an edit has brought is scrolled into view, since the list may lie out of sight.
function showWarnings(line, texts) {
  const list = byId("warnings");
  listTexts(list, texts);
  if (!line || estimates.of(line).isPending) return;
  const isSameLine = line.id === shownWarnings.id;
  const lastNew = texts.findLastIndex((text) => !shownWarnings.texts.includes(text));
  if (isSameLine && lastNew >= 0) list.children[lastNew].scrollIntoView({ block: "nearest" });
  shownWarnings = { id: line.id, texts };
}

// A profile that nobody would build, or a road, comes before all else that the page has to say.
function showDoubts(texts) {
  const list = byId("doubts");
  if (list.textContent === texts.join("")) return;
  listTexts(list, texts);
  if (texts.length) byId("findings").scrollTop = 0;
}

export function drawSettings() {
  const line = project.selected;
  const estimate = line ? estimates.of(line) : {};
  const { error, route, doubts = [], warnings = [], assumptions = [] } = estimate;
  if (line && line !== lineInForm) {
    for (const key of ["name", ...TRAITS])
      lineForm.namedItem(key).value = line.properties[key] ?? "";
  }
  lineInForm = line;
  for (const trait of TRAITS) {
    const assumed = line?.properties[trait] ? "" : words.names[route?.[trait]];
    const blankOption = lineForm[trait].options[0];
    blankOption.text = assumed ? filled(words.assumed, { name: assumed }) : words.notStated;
  }
  const isRoad = roadClasses.includes(route?.line_class);
  lineForm.electrified.disabled = isRoad;
  lineForm.railway_kind.disabled = isRoad;
  if (error && error !== byId("refusal").textContent) byId("findings").scrollTop = 0;
  showOrHide(byId("refusal"), error);
  showWarnings(line, warnings);
  showDoubts(doubts);
  byId("editor").hidden = !line;
  listTexts(byId("assumed").lastElementChild, assumptions);
  byId("assumed").hidden = !assumptions.length;
}

function rename({ target }) {
  const line = project.selected;
  const name = target.value.trim();
  const others = project.lines.filter((other) => other !== line);
  const isTaken = others.some((other) => nameKey(other.properties.name) === nameKey(name));
  if (name && !isTaken) {
    project.replace(withProperties(line, { name }));
  } else {
    target.value = line.properties.name;
    tell(words.nameTaken);
  }
}

for (const header of byId("lines").querySelectorAll("[data-sort]")) {
  onActivate(header, () => sortBy(header));
}
holdTableWhilePressed();
lineForm.namedItem("name").onchange = rename;
for (const trait of TRAITS) {
  lineForm[trait].onchange = ({ target }) => {
    project.replace(withTrait(project.selected, trait, target.value));
  };
}
byId("line").onsubmit = (event) => event.preventDefault();
byId("reverse").onclick = () => project.replace(reversed(project.selected));
byId("zoom").onclick = () => zoomTo([project.selected]);
byId("delete").onclick = () =>
  project.change(project.lines.filter((line) => line !== project.selected));
byId("copy").onclick = () => {
  const line = project.selected;
  project.add([withProperties(line, { name: filled(words.copyOf, line.properties) })]);
};
