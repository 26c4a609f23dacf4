// The page's elements, its words, and its one line of messages.

const { words, middle, builds } = JSON.parse(document.getElementById("page-data").textContent);

export { words, middle, builds };

/** @type {(id: string) => any} */
export const byId = (id) => document.getElementById(id);

export function filled(template, values) {
  return template.replace(/\{(\w+)\}/g, (_, key) => values[key]);
}

// Shows a message, or hides the line if there is none. Returns the element that holds the text.
export function tell(text, isBad = true) {
  const box = byId("message");
  box.hidden = !text;
  box.classList.toggle("bad", isBad);
  box.firstElementChild.textContent = text || "";
  return box.firstElementChild;
}

// This is a handler for `catch`, after which the promise gives null.
export function tellFailure(error) {
  tell(error.message);
  return null;
}

export function showOrHide(element, text) {
  element.textContent = text || "";
  element.hidden = !text;
}

byId("message").lastElementChild.onclick = () => tell("");
