// The selected line's profile, and the range of it whose structure is being set.
import { byId, filled, tell, words } from "./page.js";
import { estimates } from "./estimates.js";
import { chainageOf, withStructure } from "./geometry.js";
import { map, toLatLng } from "./layers.js";
import { project } from "./project.js";
import { addElement, numberText } from "../../report/templates/map.js";

const profile = byId("profile"), rangeForm = byId("range").elements;
const cursor = addElement("div", null, undefined, "cursor"), chosenBand = addElement("div", null, undefined, "chosen");
const ring = L.marker([0, 0], { icon: L.divIcon({ className: "risk-ring", iconSize: [20, 20] }), interactive: false });
const chosenOnMap = L.polyline([], { color: "#0072b2", weight: 20, opacity: 0.3, lineCap: "butt", interactive: false }).addTo(map);
let profiled = {};

export function drawProfile() {
  const line = project.selected, found = line ? estimates.of(line) : {};
  byId("along").hidden = !line;
  profile.classList.toggle("pending", Boolean(found.isPending));
  if (line?.id !== profiled.id) rangeForm.start.value = rangeForm.end.value = "";
  // The server draws it with the report's own code, which escapes every name.
  if (found.profile !== profiled.profile) profile.innerHTML = found.profile || "";
  profiled = { ...found, id: line?.id };
  pointAt(null);
  showRange();
}

function profileAxis() {
  const { left, width } = profile.querySelector(".plot > svg").getBoundingClientRect();
  const lengthKm = profiled.route.length_km, inset = left - profile.getBoundingClientRect().left;
  return {
    kmAt: ({ clientX }) => Math.min(Math.max((clientX - left) / width, 0), 1) * lengthKm,
    shareAt: (km) => Math.min(Math.max(km / lengthKm, 0), 1),
    inset,
    width,
  };
}

function pointAt(km) {
  const readout = byId("readout");
  readout.textContent = readout.dataset.hint;
  if (km === null) return [cursor, ring].map((mark) => mark.remove());
  const { properties, geometry } = profiled.segments.find((one) => one.properties.end_km >= km) || profiled.segments.at(-1);
  const { inset, width, shareAt } = profileAxis();
  profile.appendChild(cursor).style.left = `${inset + width * shareAt(km)}px`;
  ring.setLatLng(toLatLng(geometry.coordinates[0])).addTo(map);
  readout.textContent = `km ${km.toFixed(1)} · ${words.aelPerKm}: ${numberText(properties.ael_per_km)} · ${words.ground}: ${numberText(properties.amplification)}`;
}

function showRange() {
  const [start, end] = [rangeForm.start.valueAsNumber, rangeForm.end.valueAsNumber], isShown = profiled.segments && start < end;
  const under = isShown ? profiled.segments.filter(({ properties }) => properties.end_km > start && properties.start_km < end) : [];
  chosenOnMap.setLatLngs(under.flatMap(({ geometry }) => geometry.coordinates.map(toLatLng)));
  if (!isShown) return chosenBand.remove();
  const { inset, width, shareAt } = profileAxis();
  Object.assign(profile.appendChild(chosenBand).style, { left: `${inset + width * shareAt(start)}px`, width: `${width * (shareAt(end) - shareAt(start))}px` });
}

let grippedKm = null;
profile.onpointerdown = (event) => {
  if (!profiled.segments) return;
  profile.setPointerCapture(event.pointerId);
  grippedKm = profileAxis().kmAt(event);
};
profile.onpointermove = (event) => {
  if (!profiled.segments) return;
  const km = profileAxis().kmAt(event);
  pointAt(km);
  if (grippedKm === null) return;
  [rangeForm.start.value, rangeForm.end.value] = [Math.min(km, grippedKm), Math.max(km, grippedKm)].map((end) => end.toFixed(2));
  showRange();
};
profile.onlostpointercapture = () => (grippedKm = null);
profile.onpointerleave = () => pointAt(null);
byId("range").oninput = showRange;
addEventListener("resize", showRange);
byId("range").onsubmit = (event) => {
  event.preventDefault();
  const line = project.selected, lengthKm = +chainageOf(line.coordinates).at(-1).toFixed(6);
  const start = rangeForm.start.valueAsNumber, typedEnd = rangeForm.end.valueAsNumber;
  const end = typedEnd > lengthKm - 0.006 && typedEnd < lengthKm + 0.06 ? lengthKm : typedEnd; // as the page rounds it
  if (!(start >= 0 && start < end && end <= lengthKm)) return tell(filled(words.badRange, { number: lengthKm.toFixed(2) }));
  tell("");
  rangeForm.start.value = rangeForm.end.value = "";
  project.replace(withStructure(line, start, end, rangeForm.structure.value));
};
