// Long work on the server, with its progress and a way to cancel it.
import { byId, tell, tellFailure, words } from "./page.js";
import { project } from "./project.js";
import { ask, failureOf, pause } from "./server.js";

const POLL_MS = 150;

export let isWorking = false;

// Resolves to the job's result, or to null if it was cancelled or failed.
export async function runJob(path, body, query, onFailure = tellFailure) {
  const box = byId("job");
  const [bar, label, cancel] = box.children;
  tell("");
  bar.removeAttribute("value");
  label.textContent = words.working;
  isWorking = true;
  project.refresh();
  try {
    const { id } = await ask("POST", path, body, query);
    box.hidden = false;
    cancel.onclick = () => ask("DELETE", `/api/jobs/${id}`).catch(tellFailure);
    for (;;) {
      const job = await ask("GET", `/api/jobs/${id}`);
      if (job.state === "done") return job.result;
      if (job.state === "failed") throw failureOf(job);
      if (job.state === "cancelled") {
        tell(words.cancelled, false);
        return null;
      }
      label.textContent = job.step;
      bar.value = job.done / (job.total + 0.5);
      await pause(POLL_MS);
    }
  } catch (error) {
    onFailure(error);
    return null;
  } finally {
    box.hidden = true;
    isWorking = false;
    project.refresh();
  }
}
