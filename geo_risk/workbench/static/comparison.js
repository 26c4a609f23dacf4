// The full comparison of the ticked lines, and its last result.
import { estimates } from "./estimates.js";
import { drawContent } from "./files.js";
import { setMode } from "./handles.js";
import { runJob } from "./jobs.js";
import { byId, filled, tell, words } from "./page.js";
import { project } from "./project.js";
import { addressOf } from "./server.js";

let lastComparison = null;

const tickedLines = () => project.lines.filter((line) => !project.view.unticked.includes(line.id));
const usableLines = () => tickedLines().filter((line) => !estimates.of(line).error);

// Projects store this digest with their comparison, to tell whether it is outdated.
function digestOf(lines) {
  const occurrence = byId("occurrence").lastElementChild.value;
  const contents = lines.map((line) => [line.coordinates, Object.entries(line.properties).sort()]);
  const text = JSON.stringify([occurrence, contents]);
  let sum = 0;
  for (let index = 0; index < text.length; index++) {
    sum = (Math.imul(sum, 31) + text.charCodeAt(index)) | 0;
  }
  return `${text.length}:${sum}`;
}

export function showComparison(comparison) {
  lastComparison = comparison;
  const result = byId("result");
  result.hidden = !comparison;
  if (!comparison) return;
  const { answer, notes } = comparison.by_language[document.documentElement.lang];
  const shownElsewhere = new Set(
    project.lines.flatMap((line) => estimates.of(line).warnings || []),
  );
  const newNotes = notes.filter((note) => !shownElsewhere.has(note));
  drawContent(result.querySelector(".content"), { answer, notes: newNotes });
  for (const link of result.querySelectorAll("a")) {
    const { file, inline = "" } = link.dataset;
    link.href = addressOf(`/comparison/${file}`, { inline });
  }
  markOutdated();
}

export function markOutdated() {
  byId("outdated").hidden = !lastComparison || lastComparison.of_lines === digestOf(usableLines());
}

byId("compare").onclick = async () => {
  const lines = usableLines();
  const leftOut = tickedLines().filter((line) => !lines.includes(line));
  setMode("");
  if (!lines.length) {
    tell(words.noneTicked);
    return;
  }
  const query = { several: lines.length > 1 ? 1 : "", digest: digestOf(lines) };
  const comparison = await runJob("/api/comparison", project.asGeoJson(lines, []), query);
  if (!comparison) return;
  if (leftOut.length) {
    const names = leftOut.map((line) => line.properties.name);
    tell(filled(words.leftOut, { name: names.join(words.comma) }), false);
  }
  showComparison(comparison);
  byId("result").scrollIntoView({ block: "nearest" });
};
