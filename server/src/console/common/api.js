// The daemon's JSON API.

const TOKEN = "vdrive.token";

/** The daemon has answered, and said no. Any other error means that it cannot be reached. */
export class Refusal extends Error {
  constructor(status, text) {
    super(text);
    this.status = status;
  }
}

export const hasToken = () => sessionStorage.getItem(TOKEN) !== null;

export function setToken(token) {
  // A header is bytes, and the daemon compares them with UTF-8.
  sessionStorage.setItem(TOKEN, String.fromCharCode(...new TextEncoder().encode(token)));
}

async function post(name, request, signal) {
  const headers = hasToken() ? { Authorization: `Bearer ${sessionStorage.getItem(TOKEN)}` } : {};
  const body = JSON.stringify(request);
  const response = await fetch(`api/v1/${name}`, { method: "POST", headers, body, signal });
  if (response.ok) return response;
  const text = await response.text();
  const isJson = response.headers.get("Content-Type") === "application/json";
  throw new Refusal(response.status, isJson ? JSON.parse(text).error : text.trim());
}

export async function call(name, request = {}, signal = undefined) {
  return (await post(name, request, signal)).json();
}

/** Makes a call that changes nothing. A daemon that takes over 8 s to answer counts as lost. */
export const look = (name, request) => call(name, request, AbortSignal.timeout(8000));

/** Opens a stream, and returns its messages in batches, as they arrive. */
export async function stream(name, request, signal) {
  const { body } = await post(name, request, signal);
  return batches(body.pipeThrough(new TextDecoderStream()).getReader());
}

async function* batches(reader) {
  let rest = "";
  for (;;) {
    const { value, done } = await reader.read();
    if (done) return;
    const lines = (rest + value).split("\n");
    rest = lines.pop();
    const messages = lines.map((line) => JSON.parse(line));
    // A stream that fails says so in its last line.
    const failure = messages.at(-1)?.error;
    yield failure ? messages.slice(0, -1) : messages;
    if (failure) throw new Refusal(500, failure);
  }
}
