// The lines side by side, and the selected line's own settings and notes.
import { byId, filled, tell, words } from "./page.js";
import { zoomTo } from "./layers.js";
import { estimates } from "./estimates.js";
import { chainageOf, reversed, withProperties, withTrait } from "./geometry.js";
import { nameKey, project } from "./project.js";
import { addElement } from "../../report/templates/map.js";

const rough = (value) => value.toLocaleString("en", { maximumSignificantDigits: 2, minimumSignificantDigits: value ? 2 : 1 });
const lineForm = byId("line").elements;

export function listTexts(list, texts) {
  list.replaceChildren();
  for (const text of texts) addElement("li", list, text);
}

const order = { key: "", sign: 1 };

function sorted(lines) {
  const own = { name: (line) => line.properties.name, km: (line) => chainageOf(line.coordinates).at(-1) }[order.key];
  const keyOf = own || ((line) => estimates.of(line).route?.[order.key]);
  const compare = (a, b) => (typeof a === "string" ? a.localeCompare(b) : a - b);
  const [known, unknown] = [true, false].map((wanted) => lines.filter((line) => (keyOf(line) != null) === wanted));
  return [...known.sort((a, b) => order.sign * compare(keyOf(a), keyOf(b))), ...unknown];
}

for (const header of byId("lines").querySelectorAll("[data-sort]")) {
  const sort = () => {
    Object.assign(order, { key: header.dataset.sort, sign: order.key === header.dataset.sort ? -order.sign : 1 });
    for (const other of header.parentElement.children) other.ariaSort = other === header ? (order.sign > 0 ? "ascending" : "descending") : null;
    drawTable();
  };
  Object.assign(header, { tabIndex: 0, onclick: sort, onkeydown: ({ key }) => key === "Enter" && sort() });
}

function addTickBox(cell, line, kind, label) {
  const box = Object.assign(addElement("input", cell), { type: "checkbox", checked: !project.view[kind].includes(line.id) });
  box.title = box.ariaLabel = filled(label, line.properties);
  box.onclick = (event) => {
    event.stopPropagation();
    project.mark(kind, line, !box.checked);
  };
}

export function drawTable() {
  const body = byId("lines").tBodies[0], first = project.lines.length && estimates.of(project.lines[0]).route;
  const hadFocus = body.contains(document.activeElement);
  body.replaceChildren();
  for (const line of sorted(project.lines)) {
    const { route, isPending } = estimates.of(line), row = addElement("tr", body, undefined, isPending ? "pending" : "");
    addElement("td", row, line.properties.name);
    addElement("td", row, chainageOf(line.coordinates).at(-1).toFixed(1));
    const ael = addElement("td", row, route ? rough(route.ael) : "–");
    if (route?.ael_p5 != null) addElement("small", ael, `${rough(route.ael_p5)}–${rough(route.ael_p95)}`);
    if (route && !isPending) row.dataset.ael = route.ael;
    /** @type {Intl.NumberFormatOptions} */
    const format = { style: "percent", signDisplay: "exceptZero", minimumFractionDigits: 1 };
    const isCompared = line !== project.lines[0] && route && first?.ael;
    addElement("td", row, isCompared ? (route.ael / first.ael - 1).toLocaleString("en", format).replace("-", "−") : "");
    const [prone, crossings] = [route?.liquefaction_prone_km?.toFixed(1), route?.fault_crossings].map((value) => (route ? (value ?? words.notKnown) : "–"));
    addElement("small", addElement("td", row, prone), crossings);
    const boxes = addElement("td", row);
    addTickBox(boxes, line, "hidden", words.show);
    addTickBox(boxes, line, "unticked", words.tick);
    Object.assign(row, { tabIndex: 0, onclick: () => project.select(line.id), onkeydown: ({ key }) => key === "Enter" && row.click() });
    row.setAttribute("aria-selected", line === project.selected);
    if (hadFocus && line === project.selected) row.focus();
  }
  byId("welcome").hidden = !(byId("listing").hidden = !project.lines.length);
  byId("sketch").hidden = !project.lines.some((line) => estimates.of(line).sketch_data);
}

let lineInForm = null;

export function drawSettings() {
  const line = project.selected, { error, route, warnings = [], assumptions = [] } = line ? estimates.of(line) : {};
  if (line && line !== lineInForm) for (const key of ["name", "line_class", "design"]) lineForm.namedItem(key).value = line.properties[key] ?? "";
  lineInForm = line;
  for (const trait of ["line_class", "design"]) {
    const assumed = !line?.properties[trait] && words.names[route?.[trait]];
    lineForm[trait].options[0].text = assumed ? filled(words.assumed, { name: assumed }) : words.notStated;
  }
  Object.assign(byId("refusal"), { textContent: error || "", hidden: !error });
  listTexts(byId("warnings"), warnings);
  listTexts(byId("assumed").lastElementChild, assumptions);
  byId("assumed").hidden = !assumptions.length;
}

lineForm.namedItem("name").onchange = ({ target }) => {
  const line = project.selected, name = target.value.trim();
  if (name && !project.lines.some((other) => other !== line && nameKey(other.properties.name) === nameKey(name))) {
    return project.replace(withProperties(line, { name }));
  }
  target.value = line.properties.name;
  tell(words.nameTaken);
};
for (const trait of ["line_class", "design"]) lineForm[trait].onchange = ({ target }) => project.replace(withTrait(project.selected, trait, target.value));
byId("line").onsubmit = (event) => event.preventDefault();
byId("reverse").onclick = () => project.replace(reversed(project.selected));
byId("zoom").onclick = () => zoomTo([project.selected]);
byId("delete").onclick = () => project.change(project.lines.filter((line) => line !== project.selected));
byId("copy").onclick = () => {
  const line = project.selected;
  project.add([withProperties(line, { name: filled(words.copyOf, line.properties) })]);
};
