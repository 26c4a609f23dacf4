// Each line's risk. An answer is filed under the very line that was sent, so a slow one cannot pass for a newer one.
import { ask, RETRY_MS } from "./server.js";
import { sharedClass } from "./geometry.js";
import { project } from "./project.js";

export const estimates = {
  byLine: new WeakMap(),
  lastById: new Map(),
  view: null,

  // While a line's own is on its way, the one before stands in, and is marked.
  of(line) {
    if (this.byLine.get(line)?.like !== sharedClass(line, project.lines)) this.byLine.delete(line);
    const own = this.byLine.get(line);
    if (own) this.lastById.set(line.id, own);
    return own || { ...this.lastById.get(line.id), isPending: true };
  },

  // After the data or the options have changed.
  forget() {
    this.asked?.control.abort();
    Object.assign(this, { asked: null, byLine: new WeakMap() });
    project.refresh();
  },

  async refresh() {
    if (this.asked && project.lines.includes(this.asked.line)) return;
    this.asked?.control.abort();
    const line = [project.selected, ...project.lines].find((one) => one && this.of(one).isPending);
    const asked = (this.asked = line && { line, control: new AbortController() });
    if (!asked) return;
    const like = sharedClass(line, project.lines);
    try {
      const answer = await ask("POST", "/api/estimate", project.asGeoJson([line], []), { profiles: 1, like }, asked.control.signal);
      const segments = answer.segments.features.map(({ geometry, properties: { route, start_km, end_km, ael_per_km, amplification } }) => ({
        properties: { route, start_km, end_km, ael_per_km, amplification },
        geometry: { coordinates: geometry.type === "LineString" ? geometry.coordinates : geometry.coordinates[0] },
      }));
      this.byLine.set(line, { ...answer, like, segments, route: answer.routes[0], profile: Object.values(answer.profiles)[0] });
      await this.fitLegend();
    } catch (error) {
      // No answer is no verdict on the line, so it is asked again.
      if (error.isUnanswered) await new Promise((wake) => setTimeout(wake, RETRY_MS));
      else if (!asked.control.signal.aborted && !this.byLine.has(line)) this.byLine.set(line, { error: error.message, like });
    }
    if (this.asked !== asked) return;
    this.asked = null;
    project.refresh();
  },

  // All lines share one scale. It holds still under small edits, so that a change of colour is a change of risk.
  async fitLegend() {
    const segments = project.lines.flatMap((line) => this.of(line).segments || []);
    const sorted = Float64Array.from(segments, (segment) => segment.properties.ael_per_km).sort();
    const values = Array.from({ length: 201 }, (_, step) => sorted[Math.round((step * (sorted.length - 1)) / 200)]);
    const span = [values[4], values[196]], slack = 0.25 * (span[1] - span[0]);
    if (!sorted.length || this.span?.every((end, side) => Math.abs(end - span[side]) <= slack)) return;
    this.span = span;
    const view = await ask("POST", "/api/legend", { values });
    if (this.span === span) this.view = view;
  },
};
