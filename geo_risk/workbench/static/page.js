// The page's elements, its words, and its one line of messages.


const { words, middle } = JSON.parse(document.getElementById("page-data").textContent);
export { words, middle };
/** @type {(id: string) => any} */
export const byId = (id) => document.getElementById(id);
export const filled = (template, values) => template.replace(/\{(\w+)\}/g, (_, key) => values[key]);

export function tell(text, isBad = true) {
  const box = byId("message");
  box.hidden = !text;
  box.classList.toggle("bad", isBad);
  box.firstElementChild.textContent = text || "";
  return box.firstElementChild;
}
byId("message").lastElementChild.onclick = () => tell("");
