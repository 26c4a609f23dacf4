// The check of the connection. Its outcome is plain text, to be sent on to an IT department.
import { byId, words } from "./page.js";
import { ask } from "./server.js";

const dialog = byId("connection");
const report = dialog.querySelector("textarea");
const copyButton = byId("copy-report");
const copyLabel = copyButton.textContent;
let underWay = new AbortController();

async function checkConnection() {
  const { signal } = underWay;
  report.value = words.tryingServers;
  copyButton.textContent = copyLabel;
  copyButton.disabled = true;
  dialog.showModal();
  try {
    report.value = (await ask("POST", "/api/check", undefined, {}, signal)).report;
    copyButton.disabled = false;
  } catch (error) {
    if (!signal.aborted) report.value = error.message;
  }
}

async function copyReport() {
  // If the browser refuses the clipboard, the text is ready for Ctrl+C.
  report.select();
  try {
    await navigator.clipboard.writeText(report.value);
    copyButton.textContent = words.copied;
  } catch {
    report.focus();
  }
}

dialog.addEventListener("close", () => {
  underWay.abort();
  underWay = new AbortController();
});
for (const button of document.querySelectorAll(".check-connection")) {
  button.addEventListener("click", checkConnection);
}
copyButton.onclick = copyReport;
