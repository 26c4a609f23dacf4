// Talks to the server.
import { words } from "./page.js";

export const RETRY_MS = 2000;

export function addressOf(path, query = {}) {
  const token = new URLSearchParams(location.search).get("token");
  return `${path}?${new URLSearchParams({ token, lang: document.documentElement.lang, ...query })}`;
}

// `address` is that of a download that the user may try by hand.
export const failureOf = ({ error, address = "" }) => Object.assign(new Error(error), { address });

export async function ask(method, path, body, query, signal) {
  const content = body === undefined || body instanceof FormData ? body : JSON.stringify(body);
  let response, text;
  try {
    response = await fetch(addressOf(path, query), { method, body: content, signal });
    text = await response.text();
  } catch (error) {
    throw signal?.aborted ? error : Object.assign(new Error(words.noServer), { isUnanswered: true });
  }
  const isJson = response.headers.get("content-type") === "application/json";
  if (!response.ok) throw failureOf(isJson ? JSON.parse(text) : { error: text });
  return JSON.parse(text);
}
