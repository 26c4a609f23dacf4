// The points by which the selected line is edited, and the two modes in which a click on the map places one.
import { byId, filled, tell, words } from "./page.js";
import { runJob } from "./jobs.js";
import { chainageOf, interpolated, rounded, withPointAdded, withPointMoved, withPointRemoved } from "./geometry.js";
import { map, toLatLng, toPoint, zoomTo } from "./layers.js";
import { project } from "./project.js";

const handles = L.layerGroup().addTo(map), sketch = L.polyline([], { color: "#1d2530", weight: 2, dashArray: "5 5", interactive: false }).addTo(map);
export const mode = { name: "", points: [], lineId: null };
export let isDragging = false;
let gripped = null;

// A surveyed line has far more points than can be gripped, so only some get a handle. Zooming in shows more.
function grippablePoints(line) {
  const pixels = line.coordinates.map((point) => map.project(toLatLng(point))), apart = pixels.length > 40 ? 64 : 14, kept = [0];
  const last = pixels.length - 1;
  for (let index = 1; index < last; index++) {
    if (pixels[index].distanceTo(pixels[kept.at(-1)]) >= apart && pixels[last].distanceTo(pixels[index]) >= apart / 2) kept.push(index);
  }
  return [...kept, last];
}

function addHandle(point, className, size, edited) {
  const icon = L.divIcon({ className, iconSize: [size, size] });
  return L.marker(toLatLng(point), { icon, draggable: true, zIndexOffset: 100 * size })
    .on("dragstart", () => (isDragging = true))
    .on("drag", ({ target }) => sketch.setLatLngs(edited(toPoint(target.getLatLng())).coordinates.map(toLatLng)))
    .on("dragend", ({ target }) => {
      isDragging = false;
      sketch.setLatLngs([]);
      project.replace(edited(toPoint(target.getLatLng())));
    })
    .addTo(handles);
}

function drawHandles(evenIfUnchanged) {
  const line = mode.name || !project.shown.includes(project.selected) ? null : project.selected;
  if (isDragging || (line === gripped && !mode.name && evenIfUnchanged !== true)) return;
  handles.clearLayers();
  gripped = line;
  for (const point of mode.points) L.marker(toLatLng(point), { icon: L.divIcon({ className: "handle", iconSize: [12, 12] }), interactive: false }).addTo(handles);
  if (!line) return;
  const { coordinates } = line, kept = grippablePoints(line), km = chainageOf(coordinates), view = map.getBounds().pad(0.1);
  kept.forEach((index, order) => {
    const [first, last] = [kept[order - 1] ?? index, kept[order + 1] ?? index];
    if (view.contains(toLatLng(coordinates[index]))) {
      const remove = () => {
        const shorter = withPointRemoved(line, index, first, last);
        if (shorter) project.replace(shorter);
        else tell(words.twoPoints);
      };
      addHandle(coordinates[index], "handle point", 14, (to) => withPointMoved(line, index, to, first, last))
        .on("contextmenu dblclick", remove)
        .on("keydown", ({ originalEvent: { key } }) => (key === "Delete" || key === "Backspace") && remove());
    }
    const [here, next] = [index, last].map((at) => map.project(toLatLng(coordinates[at])));
    if (here.distanceTo(next) < 36) return;
    const halfKm = (km[index] + km[last]) / 2, at = km.findIndex((other) => other > halfKm);
    const half = [0, 1].map((axis) => interpolated(halfKm, km.slice(at - 1, at + 1), [coordinates[at - 1][axis], coordinates[at][axis]]));
    if (!view.contains(toLatLng(half))) return;
    const added = (to) => withPointMoved(withPointAdded(line, at, half), at, to, index, last + 1);
    addHandle(half, "handle between", 10, added).on("click", () => project.replace(added(half)));
  });
}

export function setMode(name) {
  Object.assign(mode, { name, points: [], lineId: null });
  sketch.setLatLngs([]);
  for (const id of ["draw", "safer"]) byId(id).setAttribute("aria-pressed", name === id);
  byId("map").classList.toggle("picking", Boolean(name));
  byId("search").hidden = name !== "safer";
  showMode();
}

export function showMode() {
  const drawn = project.lines.find((line) => line.id === mode.lineId);
  if (mode.lineId) Object.assign(mode, drawn ? { points: drawn.coordinates } : { points: [], lineId: null });
  const hints = { draw: words.drawHint, safer: mode.points.length ? words.endHint : words.startHint };
  const hint = hints[mode.name] || (project.selected && words.editHint);
  Object.assign(byId("hint"), { textContent: hint || "", title: hint || "" });
  byId("between").hidden = !project.selected;
  drawHandles();
}

export function addLines(lines) {
  setMode("");
  project.add(lines);
  zoomTo(lines);
}

function extendDrawing(point) {
  const drawn = project.lines.find((line) => line.id === mode.lineId);
  if (drawn) return project.replace(withPointAdded(drawn, drawn.coordinates.length, point));
  const name = project.freeName((number) => filled(words.newLine, { number }));
  project.add([{ properties: { name }, coordinates: [mode.points[0], point] }]);
  mode.lineId = project.selectedId;
  showMode();
}

async function findSaferLine(start, end, traits = {}) {
  const form = byId("search").elements, number = (input) => (input.value ? input.valueAsNumber : null);
  const limits = { max_detour: number(form.max_detour), min_radius_m: number(form.min_radius_m) };
  setMode("");
  sketch.setLatLngs([start, end].map(toLatLng));
  const found = await runJob("/api/corridor", { start, end, ...traits, ...limits, avoid_liquefaction: form.avoid_liquefaction.checked, avoid_faults: form.avoid_faults.checked });
  sketch.setLatLngs([]);
  if (!found) return;
  const [{ properties, coordinates }] = found.lines, name = project.freeName((count) => filled(words.saferLine, { number: count }));
  project.add([{ properties: { ...properties, ...traits, name }, coordinates }]);
  tell(found.answer.join(" ").replaceAll(properties.name, name), false);
}

byId("between").onclick = () => {
  const { coordinates, properties: { line_class, design } } = project.selected;
  findSaferLine(coordinates[0].slice(0, 2), coordinates.at(-1).slice(0, 2), { ...(line_class && { line_class: line_class === "subway" ? "urban" : line_class }), ...(design && { design }) });
};
map.on("click", ({ latlng, containerPoint }) => {
  const point = rounded(toPoint(latlng)), previous = mode.points.at(-1);
  if (!mode.name) return;
  if (!previous) {
    mode.points = [point];
    return showMode();
  }
  if (map.latLngToContainerPoint(toLatLng(previous)).distanceTo(containerPoint) < 6) return mode.lineId && setMode(""); // a double click
  return mode.name === "draw" ? extendDrawing(point) : findSaferLine(previous, point);
});
map.on("mousemove", ({ latlng }) => mode.points.length && sketch.setLatLngs([toLatLng(mode.points.at(-1)), latlng]));
map.on("moveend", () => drawHandles(true));
