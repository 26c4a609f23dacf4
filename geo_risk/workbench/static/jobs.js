// Long work on the server, with its progress and a way to cancel it.
import { byId, tell, words } from "./page.js";
import { ask } from "./server.js";
import { project } from "./project.js";

// Resolves to the job's result, or to null if it was cancelled or failed.
export async function runJob(path, body, query) {
  const box = byId("job"), [bar, label, cancel] = box.children, starters = [byId("compare"), byId("safer")];
  tell("");
  bar.removeAttribute("value");
  label.textContent = words.working;
  for (const button of starters) button.disabled = true;
  try {
    const { id } = await ask("POST", path, body, query);
    box.hidden = false;
    cancel.onclick = () => ask("DELETE", `/api/jobs/${id}`).catch((error) => tell(error.message));
    for (;;) {
      const job = await ask("GET", `/api/jobs/${id}`);
      if (job.state === "done") return job.result;
      if (job.state !== "running") return tell(job.error || words.cancelled, Boolean(job.error)) && null;
      label.textContent = job.step;
      bar.value = job.done / (job.total + 0.5);
      await new Promise((wake) => setTimeout(wake, 150));
    }
  } catch (error) {
    return tell(error.message) && null;
  } finally {
    box.hidden = true;
    byId("safer").disabled = false;
    byId("compare").disabled = !project.lines.length;
  }
}
