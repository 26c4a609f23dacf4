// Requests to the server.
import { words } from "./page.js";

export const RETRY_MS = 2000;

export const windowId = crypto.randomUUID().slice(0, 8);

export const pause = (ms) => new Promise((wake) => setTimeout(wake, ms));

export function addressOf(path, query = {}) {
  const token = new URLSearchParams(location.search).get("token");
  const parameters = new URLSearchParams({ token, lang: document.documentElement.lang, ...query });
  return `${path}?${parameters}`;
}

// `address` is that of a download that the user may try by hand.
export function failureOf({ error, address = "" }) {
  return Object.assign(new Error(error), { address });
}

export async function ask(method, path, body, query, signal) {
  const content = body === undefined || body instanceof FormData ? body : JSON.stringify(body);
  let response;
  let text;
  try {
    response = await fetch(addressOf(path, query), { method, body: content, signal });
    text = await response.text();
  } catch (error) {
    if (signal?.aborted) throw error;
    throw Object.assign(new Error(words.noServer), { isUnanswered: true });
  }
  const isJson = response.headers.get("content-type") === "application/json";
  if (!response.ok) throw failureOf(isJson ? JSON.parse(text) : { error: text });
  return JSON.parse(text);
}
