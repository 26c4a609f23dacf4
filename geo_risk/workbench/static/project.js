// The lines, their history, and the saving of every change.
import { byId, tell, words } from "./page.js";
import { ask, RETRY_MS } from "./server.js";
import { addElement } from "../../report/templates/map.js";

const MOST_UNDOS = 100;
const newId = () => crypto.randomUUID().slice(0, 8);
export const nameKey = (name) => name.normalize("NFKC").replace(/\s+/g, " ").trim();
const asStation = (place) => ({ type: "Feature", properties: { name: place[0] }, geometry: { type: "Point", coordinates: place.slice(1) } });

export const project = {
  lines: [],
  selectedId: null,
  past: [],
  future: [],
  listeners: [],

  get selected() {
    return this.lines.find((line) => line.id === this.selectedId);
  },

  open({ features, ...head }, revision) {
    const isLine = (feature) => feature.geometry.type === "LineString", ids = new Set();
    this.lines = features.filter(isLine).map(({ geometry, properties, ...rest }) => {
      const id = rest.id === undefined || ids.has(rest.id) ? newId() : rest.id;
      ids.add(id);
      const stations = features.filter((feature) => !isLine(feature) && feature.of === id);
      return { ...rest, id, properties: { km_ranges: [], ...properties }, coordinates: geometry.coordinates, stations };
    });
    Object.assign(this, { head, loose: features.filter((feature) => !isLine(feature) && !ids.has(feature.of)) });
    Object.assign(saver, { revision, saved: this.lines });
    this.select(this.lines[0]?.id);
  },

  asGeoJson(lines = this.lines, loose = this.loose) {
    const features = lines.flatMap(({ coordinates, stations, ...rest }) => [
      { type: "Feature", ...rest, geometry: { type: "LineString", coordinates } },
      ...stations.map((station) => ({ ...station, of: rest.id })),
    ]);
    return { ...this.head, features: [...features, ...loose] };
  },

  select(id) {
    this.selectedId = this.lines.some((line) => line.id === id) ? id : this.lines.at(-1)?.id;
    for (const listener of this.listeners) listener();
  },

  refresh() {
    this.select(this.selectedId);
  },

  // Which lines are hidden, and which are left out of the comparison. Neither is a step to undo.
  view: { hidden: [], unticked: [] },

  mark(kind, line, isMarked) {
    this.view[kind] = this.lines.map(({ id }) => id).filter((id) => (id === line.id ? isMarked : this.view[kind].includes(id)));
    ask("PUT", "/api/view", { [kind]: this.view[kind] }).catch((error) => tell(error.message));
    this.refresh();
  },

  get shown() {
    return this.lines.filter(({ id }) => !this.view.hidden.includes(id));
  },

  change(lines, id = this.selectedId) {
    this.past = [...this.past.slice(1 - MOST_UNDOS), [this.lines, this.selectedId]];
    this.future = [];
    this.show(lines, id);
  },

  step(from, onto) {
    if (!from.length) return;
    onto.push([this.lines, this.selectedId]);
    this.show(...from.pop());
  },

  show(lines, id) {
    this.lines = lines;
    tell("");
    saver.save();
    this.select(id);
  },

  replace(line) {
    this.change(this.lines.map((other) => (other.id === line.id ? line : other)), line.id);
  },

  add(newLines) {
    const lines = [...this.lines];
    for (const { properties, coordinates, stations: places = [] } of newLines) {
      const stations = places.map((place) => (Array.isArray(place) ? asStation(place) : place));
      const name = this.freeName((number) => (number > 1 ? `${properties.name} (${number})` : properties.name), lines);
      lines.push({ id: newId(), properties: { km_ranges: [], ...properties, name }, coordinates, stations });
    }
    this.change(lines, lines[this.lines.length].id);
  },

  freeName(nameOf, lines = this.lines) {
    const taken = new Set(lines.map((line) => nameKey(line.properties.name)));
    for (let number = 1; ; number++) if (!taken.has(nameKey(nameOf(number)))) return nameOf(number);
  },
};

// One request at a time, each with the newest lines, so an old state cannot land after a new one.
const saver = {
  window: newId(),

  async save() {
    if (this.isBusy) return;
    this.isBusy = true;
    try {
      while (this.saved !== project.lines) {
        const lines = project.lines;
        if (!this.hasFailed) this.showState("saving");
        this.revision = (await ask("PUT", "/api/project", project.asGeoJson(), { revision: this.revision, window: this.window })).revision;
        this.saved = lines;
      }
      if (this.hasFailed) tell("");
      this.hasFailed = false;
      this.showState("saved");
    } catch (error) {
      this.hasFailed = true;
      if (error.isUnanswered) setTimeout(() => this.save(), RETRY_MS);
      this.showState("notSaved");
      const link = addElement("a", tell(`${error.message} `), words.keepCopy);
      Object.assign(link, { download: "lines.geojson", href: URL.createObjectURL(new Blob([JSON.stringify(project.asGeoJson())])) });
    } finally {
      this.isBusy = false;
    }
  },

  showState(state) {
    Object.assign(byId("saving"), { textContent: words[state] }).dataset.state = state;
  },
};
addEventListener("beforeunload", (event) => saver.saved && saver.saved !== project.lines && event.preventDefault());
