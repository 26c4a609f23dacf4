// The full comparison of the ticked lines, and its last result.
import { checkStamp, dataStamp } from "./data.js";
import { estimates } from "./estimates.js";
import { drawContent } from "./files.js";
import { setMode } from "./handles.js";
import { runJob } from "./jobs.js";
import { byId, filled, showOrHide, tell, words } from "./page.js";
import { project } from "./project.js";
import { addressOf } from "./server.js";

let lastComparison = null;

const tickedLines = () => project.lines.filter((line) => !project.view.unticked.includes(line.id));
const usableLines = () => tickedLines().filter((line) => !estimates.of(line).error);

// Projects store this digest with their comparison, to tell whether its lines have changed.
function digestOf(lines) {
  const contents = lines.map(({ coordinates, properties, stations }) => [
    coordinates,
    Object.entries(properties).sort(),
    stations.map((station) => [station.properties.name, station.geometry.coordinates]),
  ]);
  const text = JSON.stringify(contents);
  let sum = 0;
  for (let index = 0; index < text.length; index++) {
    sum = (Math.imul(sum, 31) + text.charCodeAt(index)) | 0;
  }
  return `${text.length}:${sum}`;
}

export async function showComparison(comparison) {
  const result = byId("result");
  await checkStamp();
  lastComparison = comparison;
  result.hidden = !comparison;
  if (!comparison) return;
  const { answer, notes } = comparison.by_language[document.documentElement.lang];
  const shownElsewhere = new Set(
    project.lines.flatMap((line) => estimates.of(line).warnings || []),
  );
  const newNotes = notes.filter((note) => !shownElsewhere.has(note));
  drawContent(result.querySelector(".content"), { answer, notes: newNotes });
  markOutdated();
}

function whyOutdated() {
  if (lastComparison.of_data !== dataStamp) return words.otherData;
  return lastComparison.of_lines === digestOf(usableLines()) ? "" : words.otherLines;
}

// An outdated comparison can still be read, but it is marked, and so are the files that it gives.
export function markOutdated() {
  if (!lastComparison) return;
  const reason = whyOutdated();
  showOrHide(byId("outdated"), reason);
  byId("result").classList.toggle("outdated", Boolean(reason));
  for (const link of byId("result").querySelectorAll("a")) {
    const { file, inline = "" } = link.dataset;
    link.href = addressOf(`/comparison/${file}`, { inline, outdated: reason ? 1 : "" });
  }
}

export function runComparison(job, leftOut = []) {
  runJob(job, async (comparison) => {
    if (!comparison) return;
    if (leftOut.length) {
      const names = leftOut.map((line) => line.properties.name);
      tell(filled(words.leftOut, { name: names.join(words.comma) }), false);
    }
    await showComparison(comparison);
    byId("result").scrollIntoView({ block: "nearest" });
  });
}

byId("compare").onclick = () => {
  const lines = usableLines();
  const leftOut = tickedLines().filter((line) => !lines.includes(line));
  setMode("");
  if (!lines.length) {
    tell(words.noneTicked);
    return;
  }
  const query = { several: lines.length > 1 ? 1 : "", digest: digestOf(lines) };
  const request = project.asGeoJson(lines, []);
  runComparison({ path: "/api/comparison", request, query }, leftOut);
};
