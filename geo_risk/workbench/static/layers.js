// The map, and what lies under the lines. Each layer is fetched for the area in view.
import {
  addElement,
  addRamp,
  addTilesIfOnline,
  faultTraceLayer,
  pictureLayer,
} from "../../report/templates/map.js";
import { clamped } from "./geometry.js";
import { byId, middle, words } from "./page.js";
import { ask } from "./server.js";
import { earthquake } from "./shown_earthquake.js";

const UPDATE_AFTER_MS = 200;
const WORLD = L.latLngBounds([-85, -180], [85, 180]);

export const toLatLng = (point) => L.latLng(point[1], point[0]);
export const toPoint = ({ lng, lat }) => [lng, lat];
export const renderer = L.canvas({ tolerance: 6 });
export const map = L.map("map", {
  zoomSnap: 0.25,
  minZoom: 4,
  maxZoom: 18,
  doubleClickZoom: false,
  maxBounds: WORLD,
});

map.setView(toLatLng(middle), 11);
map.attributionControl.setPrefix(
  '<a href="https://leafletjs.com" target="_blank" rel="noopener">Leaflet</a>',
);
L.control.scale({ imperial: false, position: "bottomright" }).addTo(map);
new ResizeObserver(() => map.invalidateSize({ pan: false })).observe(byId("map"));

const areaLayers = [];

// This tag is on the map itself, so that a picture of the map alone has it too.
const sketchTag = addSketchTag(null);
const sketchControl = new L.Control({ position: "topright" });
sketchControl.onAdd = () => sketchTag;
sketchControl.addTo(map);
let areLinesOfSketch = false;

export function addSketchTag(holder) {
  return addElement("span", holder, words.sketch, "tag");
}

export function markLinesAsSketch(areOfSketch) {
  areLinesOfSketch = areOfSketch;
  markMap();
}

function markMap() {
  sketchTag.hidden = !(areLinesOfSketch || areaLayers.some((layer) => layer.isOfSketch));
}

function edgesOf(area) {
  return {
    west: clamped(area.getWest(), WORLD.getWest(), WORLD.getEast()),
    south: clamped(area.getSouth(), WORLD.getSouth(), WORLD.getNorth()),
    east: clamped(area.getEast(), WORLD.getWest(), WORLD.getEast()),
    north: clamped(area.getNorth(), WORLD.getSouth(), WORLD.getNorth()),
  };
}

function isCurrent(layer, kind) {
  // An answer for a far larger area is coarser, and its colours span too much.
  const isSharp = map.getZoom() - layer.zoom < 1;
  return kind === layer.kind && layer.area?.contains(map.getBounds()) && isSharp && !layer.error;
}

// `kindWanted` names the server's layer, or gives "" for none. `draw` makes a layer of its answer.
// `drawKey` gets the layer whenever its state changes.
export function areaLayer(kindWanted, draw, drawKey = (_layer) => drawLayerKey()) {
  const layer = { group: L.layerGroup().addTo(map) };
  areaLayers.push(layer);
  layer.update = async () => {
    const kind = kindWanted();
    if (isCurrent(layer, kind)) return;
    layer.control?.abort();
    const control = new AbortController();
    const area = map.getBounds().pad(0.2);
    if (kind !== layer.kind) {
      layer.group.clearLayers();
      layer.isOfSketch = false;
    }
    Object.assign(layer, { control, kind, area, zoom: map.getZoom() });
    Object.assign(layer, { answer: null, error: "", isPending: Boolean(kind) });
    drawKey(layer);
    if (!kind) return;
    const outcome = await ask(
      "POST",
      `/api/layers/${kind}`,
      edgesOf(area),
      {},
      control.signal,
    ).then(
      (answer) => ({ answer }),
      (error) => ({ error: error.message }),
    );
    if (layer.control !== control) return;
    Object.assign(layer, outcome, { isPending: false });
    layer.group.clearLayers();
    // Away from Tokyo, the sketch has no faults to show.
    layer.isOfSketch = Boolean(layer.answer?.sketch_data) && layer.answer.traces?.length !== 0;
    if (layer.answer) draw(layer.answer).addTo(layer.group);
    drawKey(layer);
  };
  return layer;
}

// Without the ground under it, a map that has no risk to show and no network would be blank.
function coastKind() {
  const leavesBlanks = surfaceLayer.error || surfaceLayer.kind === "liquefaction";
  return leavesBlanks && surfaceLayer.kind !== "ground" ? "ground" : "";
}

// An earthquake brings its own picture. If it has none, the ground shows where the land is.
function surfaceKind() {
  if (!earthquake.isChosen) return layerChoice.layer.value;
  return earthquake.showsPicture ? "" : "ground";
}

const layerChoice = byId("layers").elements;
export const surfaceLayer = areaLayer(surfaceKind, pictureLayer);
const coastLayer = areaLayer(coastKind, pictureLayer);
export const faultLayer = areaLayer(
  () => (layerChoice.faults.checked ? "faults" : ""),
  ({ traces }) => faultTraceLayer({ traces, crossings: [] }, renderer),
);

function drawLayerKey() {
  const key = byId("layer-key");
  const { answer, error, isPending } = surfaceLayer;
  key.replaceChildren();
  key.dataset.layer = answer ? surfaceLayer.kind : "";
  if (answer) addRamp(key, answer);
  if (answer?.sketch_data) addSketchTag(key);
  const notes = [isPending ? words.working : "", error, answer?.note, faultLayer.error];
  for (const note of notes.filter(Boolean)) addElement("p", key, note, "note");
  const faults = faultLayer.answer;
  if (faults?.traces.length && faults.note) {
    const note = addElement("p", key, faults.note, "note");
    if (faults.sketch_data) addSketchTag(note);
  }
  markMap();
}

export function updateLayers() {
  for (const layer of areaLayers) {
    // Whether the coast is needed depends on how the surface turns out.
    if (layer === surfaceLayer) layer.update().then(coastLayer.update);
    else if (layer !== coastLayer) layer.update();
  }
}

// Call this after the data or the options have changed.
export function reloadLayers() {
  for (const layer of areaLayers) layer.area = null;
  updateLayers();
}

function addTileSwitch(tiles, title) {
  const label = addElement("label", null);
  const box = addElement("input", label);
  box.type = "checkbox";
  box.checked = true;
  box.onchange = () => (box.checked ? tiles.addTo(map) : tiles.remove());
  label.append(` ${title}`);
  byId("hint").before(label);
}

export function showLayers() {
  let timer;
  map.on("moveend", () => {
    clearTimeout(timer);
    timer = setTimeout(updateLayers, UPDATE_AFTER_MS);
  });
  byId("layers").onchange = updateLayers;
  updateLayers();
  addTilesIfOnline(map, words, { addOverlay: addTileSwitch });
}

export function zoomTo(lines) {
  const bounds = L.latLngBounds(lines.flatMap((line) => line.coordinates.map(toLatLng)));
  map.invalidateSize({ pan: false });
  // The profile grows at the map's cost when its stations arrive, and must not hide an end then.
  const along = byId("along");
  const growthPx = Number.parseFloat(getComputedStyle(along).maxHeight) - along.offsetHeight;
  map.fitBounds(bounds, {
    paddingTopLeft: [60, 30],
    paddingBottomRight: [60 + byId("assets").offsetWidth, 20 + growthPx],
    maxZoom: 15,
    animate: false,
  });
}
