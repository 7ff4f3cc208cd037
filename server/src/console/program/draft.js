// Programs that are being edited. They outlast a change of view, and stay in the browser until loaded.

import { look } from "../common/api.js";
import { complain } from "../common/session.js";

const CHECK_AFTER_MS = 400;
const TEMPLATE = `#include <constb.h>

long count;

main()
{
    while (1)
    {
        count++;
        _Wait(100);
    }
}
`;

/** Maps a drive to its draft, which is `{ files, sources, include, messages, isChanged }`. */
export const drafts = new Map();
let checking;

addEventListener("beforeunload", (event) => {
  if ([...drafts.values()].some((draft) => draft.isChanged)) event.preventDefault();
});

export function begin(drive, { files, sources, include }) {
  const own =
    files.length > 0 ? structuredClone(files) : [{ name: `${drive}.ipc`, content: TEMPLATE }];
  drafts.set(drive, { files: own, sources, include, messages: [], isChanged: false });
}

/** Editors on Windows write Windows-1252 and UTF-16 too. */
function decode(bytes) {
  const marked = { "255,254": "utf-16le", "254,255": "utf-16be" }[bytes.slice(0, 2).join()];
  try {
    return new TextDecoder(marked ?? "utf-8", { fatal: true }).decode(bytes);
  } catch {
    return new TextDecoder("windows-1252").decode(bytes);
  }
}

/** Begins a draft with files from the user's disk. */
export async function beginWith(drive, chosen) {
  const read = async (file) => ({
    name: file.name,
    content: decode(new Uint8Array(await file.arrayBuffer())).replace(/\r\n?/g, "\n"),
  });
  begin(drive, { files: await Promise.all(chosen.map(read)), sources: [], include: [] });
}

/** Returns the request that `check_program` and `load_program` take. */
export function request(drive) {
  const { files, sources, include } = drafts.get(drive);
  return { drive, files, sources, include };
}

/** Fetches the messages of a draft. Those of a text that has changed meanwhile are dropped. */
export async function check(drive) {
  clearTimeout(checking);
  const draft = drafts.get(drive);
  if (!draft) return;
  const asked = JSON.stringify(draft.files);
  try {
    const { messages } = await look("check_program", request(drive));
    if (asked === JSON.stringify(draft.files)) draft.messages = messages;
  } catch (error) {
    if (error.status) complain(error);
  }
}

export function checkSoon(drive) {
  clearTimeout(checking);
  checking = setTimeout(check, CHECK_AFTER_MS, drive);
}
