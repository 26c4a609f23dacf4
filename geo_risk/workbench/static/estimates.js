// Each line's risk. An answer is filed under the very line that was sent, so a slow one cannot
// pass for a newer one.
import { sharedClass } from "./geometry.js";
import { words } from "./page.js";
import { project } from "./project.js";
import { ask, pause, RETRY_MS } from "./server.js";

const QUANTILE_STEPS = 200;
// The scale is judged by the 2nd and 98th percentiles, and holds while they move by less than this
// share of their distance.
const LOW_STEP = 4;
const HIGH_STEP = 196;
const SCALE_SLACK = 0.25;

const classOfFellows = (line) => sharedClass(line, project.lines, words.subwayClass);

function slimSegment({ geometry, properties }) {
  const { route, start_km, end_km, ael_per_km, amplification } = properties;
  const isOneLine = geometry.type === "LineString";
  return {
    properties: { route, start_km, end_km, ael_per_km, amplification },
    geometry: { coordinates: isOneLine ? geometry.coordinates : geometry.coordinates[0] },
  };
}

export const estimates = {
  byLine: new WeakMap(),
  lastById: new Map(),
  view: null,
  span: null,
  asked: null,

  // While a line's own estimate is on its way, the one before stands in, and is marked.
  of(line) {
    if (this.byLine.get(line)?.like !== classOfFellows(line)) this.byLine.delete(line);
    const estimate = this.byLine.get(line);
    if (!estimate) return { ...this.lastById.get(line.id), isPending: true };
    this.lastById.set(line.id, estimate);
    return estimate;
  },

  // Call this after the data or the options have changed.
  forget() {
    this.asked?.control.abort();
    this.asked = null;
    this.byLine = new WeakMap();
    project.refresh();
  },

  // Asks for one line that lacks an estimate, the selected one first.
  async refresh() {
    if (this.asked && project.lines.includes(this.asked.line)) return;
    this.asked?.control.abort();
    this.asked = null;
    const candidates = [project.selected, ...project.lines].filter(Boolean);
    const line = candidates.find((candidate) => this.of(candidate).isPending);
    if (!line) return;
    const asked = { line, control: new AbortController() };
    this.asked = asked;
    await this.request(line, asked.control.signal);
    if (this.asked !== asked) return;
    this.asked = null;
    project.refresh();
  },

  async request(line, signal) {
    const like = classOfFellows(line);
    try {
      const body = project.asGeoJson([line], []);
      const answer = await ask("POST", "/api/estimate", body, { profiles: 1, like }, signal);
      this.byLine.set(line, {
        ...answer,
        like,
        segments: answer.segments.features.map(slimSegment),
        route: answer.routes[0],
        profile: Object.values(answer.profiles)[0],
      });
      await this.fitLegend();
    } catch (error) {
      if (error.isUnanswered) {
        // No answer is no verdict on the line, so it is asked again.
        await pause(RETRY_MS);
      } else if (!signal.aborted && !this.byLine.has(line)) {
        this.byLine.set(line, { error: error.message, like });
      }
    }
  },

  // All lines share one scale. It holds still under small edits, so that a change of colour is a
  // change of risk.
  async fitLegend() {
    const segments = project.lines.flatMap((line) => this.of(line).segments || []);
    if (!segments.length) return;
    const sorted = Float64Array.from(segments, (segment) => segment.properties.ael_per_km).sort();
    const quantile = (_, step) => sorted[Math.round((step * (sorted.length - 1)) / QUANTILE_STEPS)];
    const values = Array.from({ length: QUANTILE_STEPS + 1 }, quantile);
    const span = [values[LOW_STEP], values[HIGH_STEP]];
    const slack = SCALE_SLACK * (span[1] - span[0]);
    if (this.span?.every((end, side) => Math.abs(end - span[side]) <= slack)) return;
    this.span = span;
    const view = await ask("POST", "/api/legend", { values });
    if (this.span === span) this.view = view;
  },
};
