// Long work on the server, with its progress and a way to cancel it. It outlives the page: the
// server hands it to each new page, until one has shown its outcome.
import { byId, tell, tellFailure, words } from "./page.js";
import { project } from "./project.js";
import { ask, failureOf, pause, windowId } from "./server.js";

const POLL_MS = 150;

export let isWorking = false;
let latestJob = null;

// A job is `{ path, request, query }`, and has an `id` if it is already under way. `show` gets its
// result, or null if there is none for this window, and its id.
export async function runJob(job, show, onFailure = tellFailure) {
  const { path, request, query } = job;
  let { id } = job;
  let result = null;
  latestJob = job;
  tell("");
  showWorking(true);
  try {
    id ??= (await ask("POST", path, request, { ...query, window: windowId })).id;
    result = await resultOf(id, job);
  } catch (error) {
    onFailure(error);
  }
  if (job === latestJob) showWorking(false);
  await show(result, id);
  // What the job has added must be saved before the server may forget it.
  const isSaved = await project.toKeep();
  if (id && isSaved) ask("POST", `/api/jobs/${id}/shown`).catch(() => null);
}

function showWorking(isOn) {
  const [bar, label] = byId("job").children;
  bar.removeAttribute("value");
  label.textContent = words.working;
  byId("job").hidden = true;
  isWorking = isOn;
  project.refresh();
}

async function resultOf(id, job) {
  const [bar, label, cancel] = byId("job").children;
  const askAbout = (method) => ask(method, `/api/jobs/${id}`, undefined, { window: windowId });
  byId("job").hidden = false;
  cancel.onclick = () => askAbout("DELETE").catch(tellFailure);
  for (;;) {
    const answer = await askAbout("GET");
    if (answer.state === "done") return answer.result;
    if (answer.state === "failed") throw failureOf(answer);
    // A later job has taken this one's place, and its progress bar.
    if (job !== latestJob) return null;
    if (answer.state === "cancelled") {
      tell(words.cancelled, false);
      return null;
    }
    label.textContent = answer.step;
    bar.value = answer.done / (answer.total + 0.5);
    await pause(POLL_MS);
  }
}

// A job's lines carry its id. So if a page saved them just as it left, the next one adds no copies.
export function linesToAdd(lines, jobId) {
  const identified = lines.map((line, index) => ({ ...line, idFromJob: `${jobId}-${index}` }));
  return identified.filter(({ idFromJob }) => !project.lines.some(({ id }) => id === idFromJob));
}
