// Calls to the service. Addresses are relative, so the page also works under a proxy's prefix.

const KEY = "ergatic-token";
let token = null;
try {
  token = sessionStorage.getItem(KEY);
} catch {
  // Storage is switched off, so the token lasts until the page is left.
}

export function keepToken(text) {
  token = text;
  try {
    sessionStorage.setItem(KEY, text);
  } catch {
    // As above.
  }
}

export const hasToken = () => Boolean(token);

// A status of 0 means that the service was not reached.
export class Refusal extends Error {
  constructor(status, causes) {
    super(causes.join("; "));
    Object.assign(this, { status, causes });
  }
}

// A GET, or with a body a POST: of JSON, or of a file as it is.
export async function call(route, body, { signal, method } = {}) {
  if (token && !/^[ -~]+$/.test(token)) throw new Refusal(401, ["the token is wrong"]);
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const isFile = body instanceof Blob;
  if (body) headers["Content-Type"] = isFile ? "application/octet-stream" : "application/json";
  const sent = { method: method ?? (body ? "POST" : "GET"), body: body && (isFile ? body : JSON.stringify(body)) };
  let response, answer;
  try {
    response = await fetch(`api/${route}`, { headers, signal, ...sent });
    answer = await response.json();
  } catch (error) {
    if (signal?.aborted) throw error;
    throw response ? new Refusal(response.status, [`The service answered ${response.status}`]) : new Refusal(0, ["The service does not answer"]);
  }
  if (response.ok) return answer;
  const place = (fault) => fault.file && (fault.line ? `${fault.file}:${fault.line}` : fault.file);
  const worded = (fault) => [place(fault), fault.path.join("."), fault.message].filter(Boolean).join(": ");
  throw new Refusal(response.status, answer.errors?.map(worded) ?? [`The service answered ${response.status}`]);
}

export const runRoute = (id, rest) => `runs/${encodeURIComponent(id)}/${rest}`;
