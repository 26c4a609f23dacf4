// The full comparison of the ticked lines, and its last result.
import { estimates } from "./estimates.js";
import { drawContent } from "./files.js";
import { setMode } from "./handles.js";
import { runJob } from "./jobs.js";
import { byId, filled, tell, words } from "./page.js";
import { project } from "./project.js";
import { addressOf } from "./server.js";

let last = null;
const ticked = () => project.lines.filter((line) => !project.view.unticked.includes(line.id));
const usable = () => ticked().filter((line) => !estimates.of(line).error);

function digestOf(lines) {
  const text = JSON.stringify([byId("occurrence").lastElementChild.value, lines.map((line) => [line.coordinates, Object.entries(line.properties).sort()])]);
  let sum = 0;
  for (let index = 0; index < text.length; index++) sum = (Math.imul(sum, 31) + text.charCodeAt(index)) | 0;
  return `${text.length}:${sum}`;
}

export function showComparison(comparison) {
  last = comparison;
  byId("result").hidden = !last;
  if (!last) return;
  const { answer, notes } = last.by_language[document.documentElement.lang];
  const shownElsewhere = new Set(project.lines.flatMap((line) => estimates.of(line).warnings || []));
  drawContent(byId("result").querySelector(".content"), { answer, notes: notes.filter((note) => !shownElsewhere.has(note)) });
  for (const link of byId("result").querySelectorAll("a")) link.href = addressOf(`/comparison/${link.dataset.file}`, { inline: link.dataset.inline || "" });
  markOutdated();
}

export function markOutdated() {
  byId("outdated").hidden = !last || last.of_lines === digestOf(usable());
}

byId("compare").onclick = async () => {
  const lines = usable(), leftOut = ticked().filter((line) => !lines.includes(line));
  setMode("");
  if (!lines.length) return tell(words.noneTicked);
  const result = await runJob("/api/comparison", project.asGeoJson(lines, []), { several: lines.length > 1 ? 1 : "", digest: digestOf(lines) });
  if (!result) return;
  if (leftOut.length) tell(filled(words.leftOut, { name: leftOut.map((line) => line.properties.name).join(words.comma) }), false);
  showComparison(result);
  byId("result").scrollIntoView({ block: "nearest" });
};
