// The reports on the ticked lines, and the last result of each: the full comparison, the company's
// finance, its programme of works, and one earthquake.
import { checkStamp, dataStamp } from "./data.js";
import { estimates } from "./estimates.js";
import { drawContent } from "./files.js";
import { setMode } from "./handles.js";
import { runJob } from "./jobs.js";
import { byId, filled, showOrHide, tell, tellFailure, words } from "./page.js";
import { project } from "./project.js";
import { addressOf } from "./server.js";

const HOLDER_IDS = {
  comparison: "result",
  finance: "finance-result",
  retrofit: "retrofit-result",
  scenario: "scenario-result",
};

// A kind of report may have more to show than its answer.
export const afterRunning = {};

const companyForm = byId("company").querySelector("form");
const lastReports = new Map();
const currentKinds = new Set();
const digestByAssets = new WeakMap();

const tickedLines = () => project.lines.filter((line) => !project.view.unticked.includes(line.id));
export const usableLines = () => tickedLines().filter((line) => !estimates.of(line).error);

function checksumOf(contents) {
  const text = JSON.stringify(contents);
  let sum = 0;
  for (let index = 0; index < text.length; index++) {
    sum = (Math.imul(sum, 31) + text.charCodeAt(index)) | 0;
  }
  return `${text.length}:${sum}`;
}

// A register may be large, and never changes in place.
function digestOfAssets(assets) {
  if (!digestByAssets.has(assets)) {
    const contents = assets.map(({ properties, geometry }) => [properties, geometry.coordinates]);
    digestByAssets.set(assets, checksumOf(contents));
  }
  return digestByAssets.get(assets);
}

// Projects store this digest with each report, to tell whether its lines have changed.
export function digestOf(lines) {
  const contents = lines.map(({ coordinates, properties, stations, assets }) => [
    coordinates,
    Object.entries(properties).sort(),
    stations.map((station) => [station.properties.name, station.geometry.coordinates]),
    ...(assets ? [digestOfAssets(assets)] : []),
  ]);
  return checksumOf(contents);
}

// Returns the figures in the form that this kind of report takes.
function figuresFor(kind) {
  const fields = [...companyForm.querySelectorAll(`input[data-for~=${kind}]`)];
  const given = fields.filter((field) => field.value !== "");
  return Object.fromEntries(given.map((field) => [field.name, field.valueAsNumber]));
}

async function showReport(kind, report) {
  const holder = byId(HOLDER_IDS[kind]);
  await checkStamp();
  holder.hidden = !report;
  if (!report) return;
  lastReports.set(kind, report);
  const { answer, notes } = report.by_language[document.documentElement.lang];
  const shownElsewhere = new Set(
    project.lines.flatMap((line) => estimates.of(line).warnings || []),
  );
  const newNotes = notes.filter((note) => !shownElsewhere.has(note));
  drawContent(holder.querySelector(".content"), { answer, notes: newNotes });
  project.refresh();
}

export function showLastReports(view) {
  const figures = { ...view.finance?.figures, ...view.retrofit?.figures };
  for (const [name, figure] of Object.entries(figures)) companyForm.elements[name].value = figure;
  for (const kind of Object.keys(HOLDER_IDS)) showReport(kind, view[kind]);
}

function whyOutdated(kind, report) {
  const reasons = kind === "comparison" ? words : words.ofCompany;
  if (report.of_data !== dataStamp) return reasons.otherData;
  if (report.of_lines !== digestOf(usableLines())) return reasons.otherLines;
  const sorted = (figures) => JSON.stringify(Object.entries(figures).sort());
  return sorted(report.figures) === sorted(figuresFor(kind)) ? "" : reasons.otherFigures;
}

export const isCurrent = (kind) => currentKinds.has(kind);

// An outdated report can still be read, but it is marked, and so are the files that it gives.
export function markOutdated() {
  for (const [kind, report] of lastReports) {
    const holder = byId(HOLDER_IDS[kind]);
    const reason = whyOutdated(kind, report);
    currentKinds[reason ? "delete" : "add"](kind);
    showOrHide(holder.querySelector(".why-outdated"), reason);
    holder.classList.toggle("outdated", Boolean(reason));
    for (const link of holder.querySelectorAll("a")) {
      const { file, inline = "" } = link.dataset;
      link.hidden = !report.files.includes(file);
      link.href = addressOf(`/${kind}/${file}`, { inline, outdated: reason ? 1 : "" });
    }
  }
}

export function runReport(job, leftOut = [], onFailure = () => {}) {
  const kind = job.path.split("/").at(-1);

  function fail(error) {
    onFailure();
    return tellFailure(error);
  }

  async function show(report) {
    if (!report) return;
    if (leftOut.length) {
      const names = leftOut.map((line) => line.properties.name);
      tell(filled(words.leftOut, { name: names.join(words.comma) }), false);
    }
    await afterRunning[kind]?.();
    await showReport(kind, report);
    byId(HOLDER_IDS[kind]).scrollIntoView({ block: kind === "comparison" ? "nearest" : "start" });
  }

  runJob(job, show, fail);
}

// `choice` says which earthquake, for the report on one.
export function order(kind, choice = {}, onFailure = undefined) {
  const lines = usableLines();
  const leftOut = tickedLines().filter((line) => !lines.includes(line));
  setMode("");
  if (!lines.length) {
    tell(words.noneTicked);
    return;
  }
  const query = { several: lines.length > 1 ? 1 : "", digest: digestOf(lines), ...figuresFor(kind) };
  const request = project.asGeoJson(lines, []);
  runReport({ path: `/api/${kind}`, request, query: { ...query, ...choice } }, leftOut, onFailure);
}

function orderForCompany(kind) {
  companyForm.elements.budget_per_year.required = kind === "retrofit";
  companyForm.elements.programme_years.required = kind === "retrofit";
  if (companyForm.reportValidity()) order(kind);
}

byId("compare").onclick = () => order("comparison");
byId("finance").onclick = () => orderForCompany("finance");
byId("retrofit").onclick = () => orderForCompany("retrofit");
companyForm.oninput = markOutdated;
companyForm.onsubmit = (event) => event.preventDefault();
