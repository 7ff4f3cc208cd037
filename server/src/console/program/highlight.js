// Tells comments, keywords and numbers from the rest of a line.

const COMPILER =
  /(?<comment>\/\/.*|\/\*.*?(?:\*\/|$))|(?<directive>^\s*#\s*\w+)|(?<keyword>\b(?:if|else|while|do|for|switch|case|default|break|continue|return|long|initial|typedef|struct)\b)|(?<builtin>\b_[A-Z]\w*|\bH\d+\b)|(?<number>\b\d\w*)/g;
const ASSEMBLER =
  /(?<comment>(?:\/\/|;).*)|(?<directive>^\s*\w+\s*:)|(?<builtin>\bH\d+\b)|(?<number>\b\d\w*)|(?<keyword>(?<=^\s*(?:\w+\s*:\s*)?)[A-Z]\w+)/g;

/** For each line, its parts as `[kind, text]`. The kind of plain text is empty. */
export function highlight(name, text) {
  const pattern = /\.asm$/i.test(name) ? ASSEMBLER : COMPILER;
  let isInComment = false;
  return text.split("\n").map((line) => {
    const parts = [];
    let done = 0;
    if (isInComment) {
      isInComment = !line.includes("*/");
      done = isInComment ? line.length : line.indexOf("*/") + 2;
      parts.push(["comment", line.slice(0, done)]);
    }
    pattern.lastIndex = done;
    for (const { 0: found, index, groups } of line.matchAll(pattern)) {
      parts.push(
        ["", line.slice(done, index)],
        [Object.keys(groups).find((kind) => groups[kind]), found],
      );
      done = index + found.length;
      isInComment = found.startsWith("/*") && !found.slice(2).endsWith("*/");
    }
    return [...parts, ["", line.slice(done)]].filter(([, part]) => part);
  });
}
