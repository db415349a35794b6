// The demo's own routes, for seats and lessons. Nothing trades through them.

import { Refusal } from "./link.js";

/** Posts `body` if there is one. Resolves to the answer, or rejects with a `Refusal`. */
export async function request(path, { body, token } = {}) {
  const options = {
    method: body ? "POST" : "GET",
    body: JSON.stringify(body),
    headers: token ? { Authorization: `Bearer ${encodeURIComponent(token)}` } : {},
  };
  try {
    const response = await fetch(path, options);
    if (response.ok) return response.status === 204 ? null : await response.json();
    const isAbsent = response.status === 404 || response.status === 405;
    throw new Refusal("refused", isAbsent ? `this gateway has no ${path}` : await response.text());
  } catch (error) {
    throw error instanceof Refusal ? error : new Refusal("offline", "the gateway cannot be reached");
  }
}
