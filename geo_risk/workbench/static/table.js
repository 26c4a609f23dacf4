// The lines side by side, and the selected line's own settings and notes.
import { byId, filled, tell, words } from "./page.js";
import { zoomTo } from "./lines.js";
import { estimates } from "./estimates.js";
import { chainageOf, withProperties, withTrait } from "./geometry.js";
import { nameKey, project } from "./project.js";
import { addElement } from "../../report/templates/map.js";

const rough = (value) => value.toLocaleString("en", { maximumSignificantDigits: 2, minimumSignificantDigits: value ? 2 : 1 });
const lineForm = byId("line").elements;

export function listTexts(list, texts) {
  list.replaceChildren();
  for (const text of texts) addElement("li", list, text);
}

const ofTheData = [...document.querySelectorAll("#of-data li")].map((item) => item.textContent);
const isOfTheLines = (warning) => !ofTheData.includes(warning);

export function drawTable() {
  const body = byId("lines").tBodies[0], first = project.lines.length && estimates.of(project.lines[0]).route;
  const hadFocus = body.contains(document.activeElement);
  body.replaceChildren();
  project.lines.forEach((line, index) => {
    const { route, isPending } = estimates.of(line), row = addElement("tr", body, undefined, isPending ? "pending" : "");
    addElement("td", row, line.properties.name);
    addElement("td", row, chainageOf(line.coordinates).at(-1).toFixed(1));
    const ael = addElement("td", row, route ? rough(route.ael) : "–");
    if (route?.ael_p5 != null) addElement("small", ael, `${rough(route.ael_p5)}–${rough(route.ael_p95)}`);
    if (route && !isPending) row.dataset.ael = route.ael;
    /** @type {Intl.NumberFormatOptions} */
    const format = { style: "percent", signDisplay: "exceptZero", minimumFractionDigits: 1 };
    addElement("td", row, index && route && first?.ael ? (route.ael / first.ael - 1).toLocaleString("en", format).replace("-", "−") : "");
    for (const value of [route?.liquefaction_prone_km?.toFixed(1), route?.fault_crossings]) addElement("td", row, route ? (value ?? words.notKnown) : "–");
    Object.assign(row, { tabIndex: 0, onclick: () => project.select(line.id), onkeydown: ({ key }) => key === "Enter" && row.click() });
    row.setAttribute("aria-selected", line === project.selected);
    if (hadFocus && line === project.selected) row.focus();
  });
  byId("welcome").hidden = !(byId("listing").hidden = !project.lines.length);
}

let lineInForm = null;

export function drawSettings() {
  const line = project.selected, { error, warnings = [], assumptions = [], credits = [] } = line ? estimates.of(line) : {};
  if (line && line !== lineInForm) for (const key of ["name", "line_class", "design"]) lineForm.namedItem(key).value = line.properties[key] ?? "";
  lineInForm = line;
  Object.assign(byId("refusal"), { textContent: error || "", hidden: !error });
  listTexts(byId("warnings"), warnings.filter(isOfTheLines));
  listTexts(byId("assumed").lastElementChild, [...assumptions, ...credits]);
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
byId("zoom").onclick = () => zoomTo([project.selected]);
byId("delete").onclick = () => project.change(project.lines.filter((line) => line !== project.selected));
byId("copy").onclick = () => {
  const line = project.selected;
  project.add([withProperties(line, { name: filled(words.copyOf, line.properties) })]);
};
