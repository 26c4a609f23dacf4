// The offer to move on a project that takes every line as existing, as earlier versions did.
import { builds, byId, showOrHide, tellFailure } from "./page.js";
import { project } from "./project.js";
import { ask } from "./server.js";
import { listTexts } from "./table.js";

const dialog = byId("moving-on");
const refusal = dialog.querySelector(".bad");

export function showOldProject({ is_offer_dismissed: isDismissed }) {
  byId("old-project").hidden = !builds.areAllExisting || isDismissed;
}

// The server goes by the saved lines. If they are not saved, the page has said why.
export async function offerToMoveOn() {
  if (!(await project.toKeep())) return;
  const changes = await ask("GET", "/api/moving-on").catch(tellFailure);
  if (!changes) return;
  listTexts(dialog.querySelector("ul"), changes);
  showOrHide(refusal, "");
  dialog.showModal();
}

async function moveOn({ target }) {
  target.disabled = true;
  try {
    await ask("POST", "/api/moving-on");
    location.reload();
  } catch (error) {
    showOrHide(refusal, error.message);
    target.disabled = false;
  }
}

function dismiss() {
  dialog.close();
  byId("old-project").hidden = true;
  ask("PUT", "/api/view", { is_offer_dismissed: true }).catch(tellFailure);
}

byId("see-changes").onclick = offerToMoveOn;
byId("not-yet").onclick = dismiss;
byId("stay").onclick = dismiss;
byId("move-on").onclick = moveOn;
