// The map, and what lies under the lines. Each layer is fetched for the area in view.
import { byId, middle, words } from "./page.js";
import { ask } from "./server.js";
import { addElement, addRamp, addTilesIfOnline, faultTraceLayer, pictureLayer } from "../../report/templates/map.js";

export const map = L.map("map", { zoomSnap: 0.25, minZoom: 4, maxZoom: 18, doubleClickZoom: false, maxBounds: [[-85, -180], [85, 180]] });
export const renderer = L.canvas({ tolerance: 6 });
export const toLatLng = (point) => L.latLng(point[1], point[0]), toPoint = ({ lng, lat }) => [lng, lat];
map.setView(toLatLng(middle), 11);
map.attributionControl.setPrefix('<a href="https://leafletjs.com" target="_blank" rel="noopener">Leaflet</a>');
L.control.scale({ imperial: false, position: "bottomright" }).addTo(map);
new ResizeObserver(() => map.invalidateSize({ pan: false })).observe(byId("map"));

const areaLayers = [];

export function areaLayer(kindWanted, draw) {
  const layer = { group: L.layerGroup().addTo(map) };
  areaLayers.push(layer);
  layer.update = async () => {
    const kind = kindWanted(), view = map.getBounds();
    // An answer for a far larger area is coarser, and its colours span too much.
    if (kind === layer.kind && layer.area?.contains(view) && map.getZoom() - layer.zoom < 1 && !layer.error) return;
    layer.control?.abort();
    const control = (layer.control = new AbortController()), area = view.pad(0.2);
    if (kind !== layer.kind) layer.group.clearLayers();
    Object.assign(layer, { kind, area, zoom: map.getZoom(), answer: null, error: "", isPending: Boolean(kind) });
    drawLayerKey();
    if (!kind) return;
    const within = (value, most) => Math.min(Math.max(value, -most), most);
    const [west, east] = [area.getWest(), area.getEast()].map((lon) => within(lon, 180));
    const [south, north] = [area.getSouth(), area.getNorth()].map((lat) => within(lat, 85));
    const outcome = await ask("POST", `/api/layers/${kind}`, { west, south, east, north }, {}, control.signal).then(
      (answer) => ({ answer }),
      (error) => ({ error: error.message }),
    );
    if (layer.control !== control) return;
    Object.assign(layer, outcome, { isPending: false });
    layer.group.clearLayers();
    if (layer.answer) draw(layer.answer).addTo(layer.group);
    drawLayerKey();
  };
  return layer;
}

const layerChoice = byId("layers").elements;
export const surfaceLayer = areaLayer(() => layerChoice.layer.value, pictureLayer);
// Without it, a map that has no risk to show and no network would be blank.
const coastLayer = areaLayer(() => (surfaceLayer.error || surfaceLayer.kind === "liquefaction") && surfaceLayer.kind !== "ground" && "ground", pictureLayer);
export const faultLayer = areaLayer(() => layerChoice.faults.checked && "faults", ({ traces }) => faultTraceLayer({ traces, crossings: [] }, renderer));

function drawLayerKey() {
  const key = byId("layer-key"), { answer, error, isPending } = surfaceLayer;
  key.replaceChildren();
  key.dataset.layer = answer ? surfaceLayer.kind : "";
  if (answer) addRamp(key, answer);
  const faults = faultLayer.answer?.traces.length ? faultLayer.answer.note : faultLayer.error;
  for (const text of [isPending && words.working, error, answer?.note, faults]) if (text) addElement("p", key, text, "note");
}

function updateLayers() {
  for (const layer of areaLayers) if (layer !== coastLayer) layer.update().then(layer === surfaceLayer ? coastLayer.update : null);
}

// After the data or the options have changed.
export function reloadLayers() {
  for (const layer of areaLayers) layer.area = null;
  updateLayers();
}

export function showLayers() {
  let timer;
  map.on("moveend", () => {
    clearTimeout(timer);
    timer = setTimeout(updateLayers, 200);
  });
  byId("layers").onchange = updateLayers;
  updateLayers();
  addTilesIfOnline(map, words, {
    addOverlay(tiles, title) {
      const label = addElement("label", null), box = Object.assign(addElement("input", label), { type: "checkbox", checked: true });
      label.append(` ${title}`);
      box.onchange = () => (box.checked ? tiles.addTo(map) : tiles.remove());
      byId("hint").before(label);
    },
  });
}

export function zoomTo(lines) {
  const bounds = L.latLngBounds(lines.flatMap((line) => line.coordinates.map(toLatLng)));
  map.invalidateSize({ pan: false });
  map.fitBounds(bounds, { padding: [60, 40], maxZoom: 15, animate: false });
}
