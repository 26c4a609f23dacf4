// The points by which the selected line is edited, and the two modes in which a click on the map
// places one.
import { estimates } from "./estimates.js";
import {
  chainageOf,
  interpolated,
  rounded,
  withPointAdded,
  withPointMoved,
  withPointRemoved,
} from "./geometry.js";
import { runJob } from "./jobs.js";
import { map, toLatLng, toPoint, zoomTo } from "./layers.js";
import { byId, filled, tell, words } from "./page.js";
import { project } from "./project.js";

const MOST_DRAWN_POINTS = 40;
const DRAWN_GAP_PX = 14;
const SURVEYED_GAP_PX = 64;
const ROOM_FOR_MIDPOINT_PX = 36;
const DOUBLE_CLICK_PX = 6;

const handles = L.layerGroup().addTo(map);
const sketchStyle = { color: "#1d2530", weight: 2, dashArray: "5 5", interactive: false };
const sketch = L.polyline([], sketchStyle).addTo(map);

export const mode = { name: "", points: [], lineId: null };
export let isDragging = false;
let lineWithHandles = null;

const toPixel = (point) => map.project(toLatLng(point));
const lineBeingDrawn = () => project.lines.find((line) => line.id === mode.lineId);

// A surveyed line has far more points than can be gripped, so only some get a handle. Zooming in
// shows more.
function grippablePoints(line) {
  const pixels = line.coordinates.map(toPixel);
  const gapPx = pixels.length > MOST_DRAWN_POINTS ? SURVEYED_GAP_PX : DRAWN_GAP_PX;
  const last = pixels.length - 1;
  const kept = [0];
  for (let index = 1; index < last; index++) {
    const isClearOfPrevious = pixels[index].distanceTo(pixels[kept.at(-1)]) >= gapPx;
    const isClearOfEnd = pixels[last].distanceTo(pixels[index]) >= gapPx / 2;
    if (isClearOfPrevious && isClearOfEnd) kept.push(index);
  }
  return [...kept, last];
}

// `edited` gives the line as it is with the handle at some point.
function addHandle(point, className, size, edited) {
  const icon = L.divIcon({ className, iconSize: [size, size] });
  const handle = L.marker(toLatLng(point), { icon, draggable: true, zIndexOffset: 100 * size });
  const editedLine = () => edited(toPoint(handle.getLatLng()));
  handle.on("dragstart", () => {
    isDragging = true;
  });
  handle.on("drag", () => sketch.setLatLngs(editedLine().coordinates.map(toLatLng)));
  handle.on("dragend", () => {
    isDragging = false;
    sketch.setLatLngs([]);
    project.replace(editedLine());
  });
  return handle.addTo(handles);
}

// `first` and `last` are the points that have the neighbouring handles.
function addPointHandle(line, index, first, last) {
  function remove() {
    const shorter = withPointRemoved(line, index, first, last);
    if (shorter) project.replace(shorter);
    else tell(words.twoPoints);
  }

  const moved = (to) => withPointMoved(line, index, to, first, last);
  const handle = addHandle(line.coordinates[index], "handle point", 14, moved);
  handle.on("contextmenu dblclick", remove);
  handle.on("keydown", ({ originalEvent: { key } }) => {
    if (key === "Delete" || key === "Backspace") remove();
  });
}

// This handle lies halfway between two others, and adds a point there.
function addMidpointHandle(line, km, first, last, view) {
  const { coordinates } = line;
  const gapPx = toPixel(coordinates[first]).distanceTo(toPixel(coordinates[last]));
  if (gapPx < ROOM_FOR_MIDPOINT_PX) return;
  const halfKm = (km[first] + km[last]) / 2;
  const next = km.findIndex((pointKm) => pointKm > halfKm);
  const edgeKm = km.slice(next - 1, next + 1);
  const midpoint = [0, 1].map((axis) =>
    interpolated(halfKm, edgeKm, [coordinates[next - 1][axis], coordinates[next][axis]]),
  );
  if (!view.contains(toLatLng(midpoint))) return;
  const added = (to) =>
    withPointMoved(withPointAdded(line, next, midpoint), next, to, first, last + 1);
  const handle = addHandle(midpoint, "handle between", 10, added);
  handle.on("click", () => project.replace(added(midpoint)));
}

function drawHandles(evenIfUnchanged = false) {
  const isEditing = !mode.name && project.shown.includes(project.selected);
  const line = isEditing ? project.selected : null;
  const isUnchanged = line === lineWithHandles && !mode.name;
  if (isDragging || (isUnchanged && !evenIfUnchanged)) return;
  handles.clearLayers();
  lineWithHandles = line;
  for (const point of mode.points) {
    const icon = L.divIcon({ className: "handle", iconSize: [12, 12] });
    L.marker(toLatLng(point), { icon, interactive: false }).addTo(handles);
  }
  if (!line) return;
  const grippable = grippablePoints(line);
  const km = chainageOf(line.coordinates);
  const view = map.getBounds().pad(0.1);
  for (const [order, index] of grippable.entries()) {
    const previous = grippable[order - 1] ?? index;
    const next = grippable[order + 1] ?? index;
    const isInView = view.contains(toLatLng(line.coordinates[index]));
    if (isInView) addPointHandle(line, index, previous, next);
    addMidpointHandle(line, km, index, next, view);
  }
}

export function setMode(name) {
  Object.assign(mode, { name, points: [], lineId: null });
  sketch.setLatLngs([]);
  for (const id of ["draw", "safer"]) byId(id).setAttribute("aria-pressed", name === id);
  byId("map").classList.toggle("picking", Boolean(name));
  byId("search").hidden = name !== "safer";
  showMode();
}

function currentHint() {
  if (mode.name === "draw") return words.drawHint;
  if (mode.name === "safer") return mode.points.length ? words.endHint : words.startHint;
  return project.selected ? words.editHint : "";
}

export function showMode() {
  if (mode.lineId) {
    // Undo may have shortened the line, or taken it away.
    const line = lineBeingDrawn();
    mode.points = line ? line.coordinates : [];
    if (!line) mode.lineId = null;
  }
  const hint = currentHint();
  Object.assign(byId("hint"), { textContent: hint, title: hint });
  byId("between").hidden = !project.selected;
  drawHandles();
}

export function addLines(lines) {
  setMode("");
  project.add(lines);
  zoomTo(lines);
}

function extendDrawing(point) {
  const line = lineBeingDrawn();
  if (line) {
    project.replace(withPointAdded(line, line.coordinates.length, point));
    return;
  }
  const name = project.freeName((number) => filled(words.newLine, { number }));
  project.add([{ properties: { name }, coordinates: [mode.points[0], point] }]);
  mode.lineId = project.selectedId;
  showMode();
}

function searchOptions() {
  const form = byId("search").elements;
  const numberIn = (input) => (input.value ? input.valueAsNumber : null);
  return {
    max_detour: numberIn(form.max_detour),
    min_radius_m: numberIn(form.min_radius_m),
    avoid_liquefaction: form.avoid_liquefaction.checked,
    avoid_faults: form.avoid_faults.checked,
  };
}

// The line found is set beside the first of these that joins its places, so the chosen one leads.
function rivals() {
  const ticked = project.lines.filter((line) => !project.view.unticked.includes(line.id));
  const lines = [...new Set([project.selected, ...ticked])].filter(Boolean);
  const usable = lines.filter((line) => !estimates.of(line).error);
  return usable.map((line) => ({
    properties: line.properties,
    coordinates: line.coordinates.map((point) => point.slice(0, 2)),
    line_class: estimates.of(line).route?.line_class,
  }));
}

async function findSaferLine(start, end) {
  const request = { start, end, rivals: rivals(), ...searchOptions() };
  setMode("");
  sketch.setLatLngs([start, end].map(toLatLng));
  const result = await runJob("/api/corridor", request);
  sketch.setLatLngs([]);
  if (!result) return;
  const { properties, coordinates } = result.line;
  const template = result.is_safer ? words.saferLine : words.foundLine;
  const name = project.freeName((number) => filled(template, { number }));
  project.add([{ properties: { ...properties, name }, coordinates }]);
  tell(result.answer.replaceAll(properties.name, name), false);
}

byId("between").onclick = () => {
  const { coordinates } = project.selected;
  findSaferLine(coordinates[0].slice(0, 2), coordinates.at(-1).slice(0, 2));
};

map.on("click", ({ latlng, containerPoint }) => {
  if (!mode.name) return;
  const point = rounded(toPoint(latlng));
  const previous = mode.points.at(-1);
  if (!previous) {
    mode.points = [point];
    showMode();
    return;
  }
  const movedPx = map.latLngToContainerPoint(toLatLng(previous)).distanceTo(containerPoint);
  if (movedPx < DOUBLE_CLICK_PX) {
    if (mode.lineId) setMode("");
  } else if (mode.name === "draw") {
    extendDrawing(point);
  } else {
    findSaferLine(previous, point);
  }
});
map.on("mousemove", ({ latlng }) => {
  if (mode.points.length) sketch.setLatLngs([toLatLng(mode.points.at(-1)), latlng]);
});
map.on("moveend", () => drawHandles(true));
