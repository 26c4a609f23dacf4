// Tsunami and landslide zones: on the map, along the chosen line, and the project's maps of them.
import { addElement, addZoneKey, zoneLayer } from "../../report/templates/map.js";
import { dataChanged } from "./data.js";
import { estimates } from "./estimates.js";
import { areaLayer, renderer } from "./layers.js";
import { byId, showOrHide, words } from "./page.js";
import { project } from "./project.js";
import { ask } from "./server.js";
import { listTexts } from "./table.js";

const EDGE_COLOURS = { tsunami: "#15509b", landslide: "#7f4a12" };
const OUTLINE = "#2b1600";
const EDGE_STYLE = { weight: 1.2, dashArray: "2 5", interactive: false };

const dialog = byId("zone-maps");
const again = dialog.querySelector(".again");
const zoneChoice = byId("layers").elements.zones;
let bandsShown = null;

function drawOverlay(overlay) {
  const zones = zoneLayer(overlay);
  const shapes = /** @type {L.Polygon[]} */ (zones.getLayers());
  // Each layer has a renderer of its own, and Leaflet would keep one for every view of the map.
  zones.on("remove", () => shapes[0]?.options.renderer.remove());
  if (overlay.peril === "landslide") {
    // These have the browns of the layer of risk, so they need an outline to be seen on it.
    for (const shape of shapes) shape.setStyle({ fillColor: shape.options.color, color: OUTLINE });
  }
  const edgeStyle = { renderer, ...EDGE_STYLE, color: EDGE_COLOURS[overlay.peril] };
  return [zones, L.polyline(overlay.edge, edgeStyle)];
}

const drawZones = ({ overlays }) => L.layerGroup(overlays.flatMap(drawOverlay));

function drawZoneKey({ answer, error }) {
  const key = byId("zone-key");
  const overlays = answer?.overlays ?? [];
  key.replaceChildren();
  for (const overlay of overlays.filter(({ fills }) => fills.length)) addZoneKey(key, overlay);
  if (overlays.some(({ edge }) => edge.length)) addElement("p", key, words.zoneEdge, "note");
  if (error) addElement("p", key, error, "note");
}

export const zonesLayer = areaLayer(() => (zoneChoice.checked ? "zones" : ""), drawZones, drawZoneKey);

// A strip for each map lies over the profile, on its axis.
export function drawZoneStrips() {
  const { zones, route, isPending } = project.selected ? estimates.of(project.selected) : {};
  const holder = byId("zone-strips");
  holder.classList.toggle("pending", Boolean(isPending));
  if (zones?.bands === bandsShown) return;
  bandsShown = zones?.bands;
  holder.replaceChildren();
  for (const [peril, bands] of Object.entries(bandsShown ?? {})) {
    addElement("span", holder, words.perils[peril]);
    const strip = addElement("div", holder);
    strip.dataset.peril = peril;
    for (const [startKm, endKm, name, colour] of bands) {
      const band = addElement("i", strip);
      band.title = `km ${startKm.toFixed(1)}–${endKm.toFixed(1)}: ${name}`;
      band.style.left = `${(100 * startKm) / route.length_km}%`;
      band.style.width = `${(100 * (endKm - startKm)) / route.length_km}%`;
      band.style.background = colour;
    }
  }
  byId("along").style.setProperty("--strips", holder.querySelectorAll("div").length);
}

function showMaps(maps) {
  for (const row of dialog.querySelectorAll("[data-peril]")) {
    const { in_use: inUse, can_remove: canRemove } = maps[row.dataset.peril];
    row.querySelector(".in-use").textContent = inUse;
    row.querySelector(".remove").hidden = !canRemove;
  }
}

// A prefecture's file can take a while to read, and nothing else may change the maps meanwhile.
async function askAboutMaps(method, path, body) {
  const status = dialog.querySelector("[role=status]");
  const refusal = dialog.querySelector(".bad");
  const controls = dialog.querySelector("fieldset");
  showOrHide(status, body ? words.working : "");
  showOrHide(refusal, "");
  listTexts(dialog.querySelector("ul"), []);
  again.replaceChildren();
  controls.disabled = true;
  if (!dialog.open) dialog.showModal();
  try {
    const { maps, notes } = await ask(method, path, body);
    showMaps(maps);
    listTexts(dialog.querySelector("ul"), notes);
    if (method !== "GET") dataChanged();
  } catch (error) {
    showOrHide(refusal, error.message);
    await ask("GET", "/api/zones").then(({ maps }) => showMaps(maps), () => null);
  }
  showOrHide(status, "");
  controls.disabled = false;
}

function offerToReadAgain(peril, files) {
  again.replaceChildren(dialog.querySelector("template").content.cloneNode(true));
  again.firstElementChild.onsubmit = (event) => {
    event.preventDefault();
    addZoneFiles(peril, files, event.target.elements.crs.value);
  };
}

export async function addZoneFiles(peril, files, crs = "") {
  const body = new FormData();
  body.append("peril", peril);
  body.append("crs", crs);
  for (const file of files) body.append("files", file);
  zoneChoice.checked = true;
  await askAboutMaps("POST", "/api/zones", body);
  if (!dialog.querySelector(".bad").hidden) offerToReadAgain(peril, files);
}

for (const row of dialog.querySelectorAll("[data-peril]")) {
  const { peril } = row.dataset;
  const chooser = row.querySelector("input");
  row.querySelector(".add").onclick = () => chooser.click();
  row.querySelector(".remove").onclick = () => askAboutMaps("DELETE", `/api/zones/${peril}`);
  chooser.onchange = () => {
    if (chooser.files.length) addZoneFiles(peril, [...chooser.files]);
    chooser.value = "";
  };
}
for (const button of document.querySelectorAll(".open-zone-maps")) {
  button.addEventListener("click", () => askAboutMaps("GET", "/api/zones"));
}
