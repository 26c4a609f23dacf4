// The selected line's profile, and the range of it whose structure is being set.
import { addElement, numberText } from "../../report/templates/map.js";
import { estimates } from "./estimates.js";
import { clamped, lengthKmOf, toMillimetre, withStructure } from "./geometry.js";
import { map, toLatLng } from "./layers.js";
import { byId, filled, tell, words } from "./page.js";
import { project } from "./project.js";

// The page rounds a line's length, so a typed end this near to it means the line's end.
const END_SHORT_KM = 0.006;
const END_BEYOND_KM = 0.06;
// These are the structures, the risk and the stations.
const PLOTS_WITHOUT_SECTION = 3;

const profile = byId("profile");
const rangeForm = byId("range").elements;
const cursor = addElement("div", null, undefined, "cursor");
const chosenBand = addElement("div", null, undefined, "chosen");
const ringIcon = L.divIcon({ className: "risk-ring", iconSize: [20, 20] });
const ring = L.marker([0, 0], { icon: ringIcon, interactive: false });
const chosenOnMap = L.polyline([], {
  color: "#0072b2",
  weight: 20,
  opacity: 0.3,
  lineCap: "butt",
  interactive: false,
}).addTo(map);
let profiled = {};
let grippedKm = null;

function clearRange() {
  rangeForm.start.value = "";
  rangeForm.end.value = "";
}

export function drawProfile() {
  const line = project.selected;
  const estimate = line ? estimates.of(line) : {};
  byId("along").hidden = !line;
  profile.classList.toggle("pending", Boolean(estimate.isPending));
  if (line?.id !== profiled.id) clearRange();
  // The server draws it with the report's own code, which escapes every name.
  if (estimate.profile !== profiled.profile) profile.innerHTML = estimate.profile || "";
  profiled = { ...estimate, id: line?.id };
  const hasSection = profile.querySelectorAll(".plot").length > PLOTS_WITHOUT_SECTION;
  byId("along").classList.toggle("with-section", hasSection);
  byId("along").classList.toggle("without-section", Boolean(estimate.profile) && !hasSection);
  placeReadout();
  hideCursor();
  showRange();
}

// The title of the risk has no keys, and so leaves room beside it.
function placeReadout() {
  const title = [...profile.querySelectorAll(".legend:has(b)")].at(-1);
  byId("readout").style.top = `${profile.offsetTop + (title?.offsetTop ?? 0)}px`;
}

// Returns the conversions between km along the line and places on the profile.
function profileAxis() {
  const { left, width } = profile.querySelector(".plot > svg").getBoundingClientRect();
  const insetPx = left - profile.getBoundingClientRect().left;
  const lengthKm = profiled.route.length_km;
  return {
    kmAt: ({ clientX }) => clamped((clientX - left) / width, 0, 1) * lengthKm,
    pixelAt: (km) => insetPx + width * clamped(km / lengthKm, 0, 1),
  };
}

function hideCursor() {
  byId("readout").textContent = byId("readout").dataset.hint;
  cursor.remove();
  ring.remove();
}

function showCursor(km) {
  const { segments } = profiled;
  const segment = segments.find(({ properties }) => properties.end_km >= km) || segments.at(-1);
  cursor.style.left = `${profileAxis().pixelAt(km)}px`;
  profile.append(cursor);
  ring.setLatLng(toLatLng(segment.geometry.coordinates[0])).addTo(map);
  const levels = [
    [words.groundLevel, segment.properties.ground_m],
    [words.railLevel, segment.properties.rail_m],
  ].filter(([, metres]) => metres != null);
  const zones = Object.entries(profiled.zones.bands).flatMap(([peril, bands]) => {
    const here = bands.filter(([startKm, endKm]) => startKm < km && km <= endKm);
    return here.map(([, , name]) => `${words.perils[peril]}: ${name}`);
  });
  byId("readout").textContent = [
    `km ${km.toFixed(1)}`,
    ...levels.map(([label, metres]) => `${label}: ${Math.round(metres)} m`),
    `${words.aelPerKm}: ${numberText(segment.properties.ael_per_km)}`,
    `${words.ground}: ${numberText(segment.properties.amplification)}`,
    ...zones,
  ].join(" · ");
}

function showRange() {
  const startKm = rangeForm.start.valueAsNumber;
  const endKm = rangeForm.end.valueAsNumber;
  if (!(profiled.segments && startKm < endKm)) {
    chosenOnMap.setLatLngs([]);
    chosenBand.remove();
    return;
  }
  const isChosen = ({ properties }) => properties.end_km > startKm && properties.start_km < endKm;
  const chosen = profiled.segments.filter(isChosen);
  chosenOnMap.setLatLngs(chosen.flatMap(({ geometry }) => geometry.coordinates.map(toLatLng)));
  const { pixelAt } = profileAxis();
  chosenBand.style.left = `${pixelAt(startKm)}px`;
  chosenBand.style.width = `${pixelAt(endKm) - pixelAt(startKm)}px`;
  profile.append(chosenBand);
}

function setStructure(event) {
  event.preventDefault();
  const line = project.selected;
  const lengthKm = toMillimetre(lengthKmOf(line));
  const startKm = rangeForm.start.valueAsNumber;
  let endKm = rangeForm.end.valueAsNumber;
  if (endKm > lengthKm - END_SHORT_KM && endKm < lengthKm + END_BEYOND_KM) endKm = lengthKm;
  const isOnLine = startKm >= 0 && startKm < endKm && endKm <= lengthKm;
  if (!isOnLine) {
    tell(filled(words.badRange, { number: lengthKm.toFixed(2) }));
    return;
  }
  tell("");
  clearRange();
  const { assets = [] } = estimates.of(line);
  project.replace(withStructure(line, startKm, endKm, rangeForm.structure.value));
  if (assets.some((asset) => asset.start_km < endKm && asset.end_km > startKm)) {
    tell(words.underAssets, false);
  }
}

profile.onpointerdown = (event) => {
  if (!profiled.segments) return;
  profile.setPointerCapture(event.pointerId);
  grippedKm = profileAxis().kmAt(event);
};
profile.onpointermove = (event) => {
  if (!profiled.segments) return;
  const km = profileAxis().kmAt(event);
  showCursor(km);
  if (grippedKm === null) return;
  rangeForm.start.value = Math.min(km, grippedKm).toFixed(2);
  rangeForm.end.value = Math.max(km, grippedKm).toFixed(2);
  showRange();
};
profile.onlostpointercapture = () => {
  grippedKm = null;
};
profile.onpointerleave = hideCursor;
byId("range").oninput = showRange;
byId("range").onsubmit = setStructure;
addEventListener("resize", showRange);
addEventListener("resize", placeReadout);
