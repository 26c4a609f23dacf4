// Which lines are alternatives, the traits that they share, and their losses on like terms. The
// server decides all of it, by the rules of the full comparison.
import { project } from "./project.js";
import { ask } from "./server.js";

const serialsOf = (group) => group.map(({ estimate }) => estimate.serial).join();

// Only the map's structures can be set against assumed ones, or new track against other track.
function mayBeUnlike(group) {
  const routes = group.map(({ estimate }) => estimate.route);
  if (routes.some((route) => route.new_km)) return true;
  return routes.some((route) => route.mapped_km) && routes.some((route) => route.mix_assumed);
}

// An entry is a line with its estimate. Lines that have no figures have no entry.
export const alternatives = {
  question: null,
  sharedById: new Map(),
  idGroups: [],
  likeTermsBySerials: new Map(),

  // Returns what a line takes from its alternatives, as a request for its estimate says it.
  sharedWith(line) {
    const { line_class = "", electrified = "", railway_kind = "" } = this.sharedById.get(line.id) ?? {};
    return { like: line_class, electrified, railway_kind };
  },

  questionOf(entries) {
    return entries.map(({ line, estimate }) => ({
      id: line.id,
      outline: estimate.outline,
      is_ticked: !project.view.unticked.includes(line.id),
    }));
  },

  areKnownFor(entries) {
    return JSON.stringify(this.questionOf(entries)) === JSON.stringify(this.question ?? []);
  },

  async findAmong(entries, signal) {
    const question = this.questionOf(entries);
    const lines = question.map(({ outline, is_ticked }) => ({ outline, is_ticked }));
    const { traits, groups } = await ask("POST", "/api/alternatives", { lines }, {}, signal);
    this.question = question;
    this.sharedById = new Map(question.map(({ id }, position) => [id, traits[position]]));
    this.idGroups = groups.map((group) => group.map((position) => question[position].id));
  },

  groupsOf(entries) {
    return this.idGroups.map((ids) => entries.filter(({ line }) => ids.includes(line.id)));
  },

  lacksLikeTerms(group) {
    return mayBeUnlike(group) && !this.likeTermsBySerials.has(serialsOf(group));
  },

  async findLikeTerms(group, entries, signal) {
    const lines = group.map(({ line }) => line);
    const inUse = this.groupsOf(entries).map(serialsOf);
    for (const serials of this.likeTermsBySerials.keys()) {
      if (!inUse.includes(serials)) this.likeTermsBySerials.delete(serials);
    }
    try {
      const answer = await ask("POST", "/api/like-terms", project.asGeoJson(lines, []), {}, signal);
      this.likeTermsBySerials.set(serialsOf(group), answer);
    } catch (error) {
      if (error.isUnanswered || signal.aborted) throw error;
      this.likeTermsBySerials.set(serialsOf(group), { hasFailed: true });
    }
  },

  // Returns a line's AEL as a ratio to that of the first of its alternatives, if it has any.
  againstFirst(line, entries) {
    const group = this.groupsOf(entries).find((members) => members.some((m) => m.line === line));
    if (!group || group[0].line === line) return {};
    if (this.lacksLikeTerms(group) || group.some(({ estimate }) => estimate.isPending)) {
      return { isPending: true };
    }
    const { ael = {}, hasFailed } = this.likeTermsBySerials.get(serialsOf(group)) ?? {};
    const aelOf = ({ estimate: { route } }) => ael[route.name] ?? route.ael;
    const [first] = group;
    const own = group.find((member) => member.line === line);
    if (hasFailed || !aelOf(first)) return {};
    const isOnLikeTerms = own.estimate.route.name in ael;
    return { ratio: aelOf(own) / aelOf(first), first: first.line, isOnLikeTerms };
  },
};
