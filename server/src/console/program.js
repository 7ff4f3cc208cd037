// A drive's program: its source with the tasks' lines, the debugger, and the editor.

import { look } from "./common/api.js";
import { button, card, h, list, plainList, prose, say, set } from "./common/dom.js";
import { baseName, download } from "./common/format.js";
import { act, complain, driveLayout, drivePicker, session } from "./common/session.js";
import { begin, beginWith, check, checkSoon, drafts, request } from "./program/draft.js";
import { sourcePane } from "./program/source.js";
import { variablesCard } from "./program/variables.js";

const TASKS = [1, 2, 3];
const NO_PROGRAM = { files: [], sources: [], include: [], revision: "" };

export function programView(drive) {
  const { model, runs_programs } = driveLayout(drive);
  const picker = drivePicker("program", drive);
  if (!runs_programs) {
    const card = h(
      "section.card",
      h("header", picker),
      h("p.empty", `A ${model} runs no programs.`),
    );
    return { node: h("div.program.alone", card) };
  }

  let program = null;
  let tasks = [];
  let chosenFile = "";
  /** The halt that has been scrolled to. */
  let revealed = "";
  const draft = () => drafts.get(drive);
  const files = () => (draft() ?? program ?? NO_PROGRAM).files;
  const file = () => files().find((it) => it.name === chosenFile) ?? files()[0];
  const own = (places) => places.filter((it) => it?.drive === drive);
  const moment = () =>
    session.run.halt ? JSON.stringify([session.run.halt, session.run.time_ms]) : "";

  // Each change builds on the answer to the last.
  let changing = Promise.resolve();
  function toggleBreakpoint(place) {
    changing = changing.then(() => {
      const all = own(session.run.breakpoints).map(({ file, line }) => ({ file, line }));
      const others = all.filter((it) => it.file !== place.file || it.line !== place.line);
      return act("set_breakpoints", {
        drive,
        lines: others.length < all.length ? others : [...all, place],
      });
    });
  }

  const source = sourcePane({
    toggle: (line) => toggleBreakpoint({ file: file().name, line }),
    edit(text) {
      file().content = text;
      draft().isChanged = true;
      checkSoon(drive);
      show();
    },
  });

  function go({ file, line }) {
    chosenFile = file;
    show();
    source.reveal(line);
  }

  function edit() {
    begin(drive, program);
    check(drive);
    go({ file: file().name, line: source.firstInSight() });
  }

  function discard() {
    if (!draft().isChanged || confirm("Discard your changes?")) drafts.delete(drive);
    show();
  }

  async function load() {
    await check(drive);
    const error = draft()?.messages.find((it) => it.severity === "error");
    if (error) {
      complain("The program has errors, so the drive keeps the one it had.");
      if (error.line > 0) go(error);
    } else if (draft() && (await act("load_program", request(drive)))) {
      program = await look("program_source", { drive });
      drafts.delete(drive);
    }
    show();
  }

  const chooser = h("input", {
    type: "file",
    multiple: true,
    accept: ".ipc,.asm,.h",
    hidden: true,
  });
  set(chooser, {
    async onchange() {
      if (chooser.files.length > 0) await beginWith(drive, [...chooser.files]);
      chooser.value = "";
      await check(drive);
      show();
    },
  });

  const resume = button("Continue", () => act("resume"), {
    title: "Go on to the next breakpoint (F8)",
  });
  const stepper = button(
    "Step line",
    () => stepLine(own([session.run.halt])[0]?.task ?? tasks[0].task),
    { title: "Halt the rig at the task's next line (F10)" },
  );
  const stepLine = (task) => act("step_line", { drive, task });
  const starter = button("Start", () => act("start_program", { drive }), {
    "aria-label": "Start the program",
  });
  const stopper = button("Stop", () => act("stop_program", { drive }), {
    "aria-label": "Stop the program",
  });
  const editor = button("Edit", edit);
  const debugging = h(
    "span.row",
    h("span.joined", resume, stepper),
    h("span.joined", starter, stopper),
  );
  const reading = h(
    "span.row",
    debugging,
    h(
      "span.joined",
      editor,
      button("Open files…", () => chooser.click()),
    ),
  );
  const saver = button("Download", () => download(baseName(file().name), file().content), {
    title: "Save this file on your disk",
  });
  const editing = h(
    "span.row",
    saver,
    button("Discard", discard),
    button("Load", load, { class: "primary", title: "Build, load and start it (Ctrl+Enter)" }),
  );

  const tabs = h("nav.tabs.grow", { "aria-label": "Files" });
  const showTabs = list(
    tabs,
    (it) => it.name,
    ({ name }) => {
      const tab = button(baseName(name), () => go({ file: name, line: 0 }), { title: name });
      return [tab, () => set(tab, { "aria-current": name === file().name })];
    },
  );
  const none = h(
    "p.empty",
    { hidden: true },
    `${drive} has no program. Write one, or open your files.`,
  );
  const placeLink = (place) =>
    button(`${baseName(place.file)}:${place.line}`, () => go(place), { class: "plain place" });

  const messages = h("ul.messages", { "aria-label": "Messages of the compiler" });
  const showMessages = plainList(messages, (it) =>
    h(
      "li",
      { "data-severity": it.severity },
      h("b", it.severity),
      it.line > 0 && placeLink(it),
      h("span", prose(it.text)),
    ),
  );

  const taskRows = TASKS.map((task) => {
    const place = () => tasks.find((it) => it.task === task);
    const where = button("", () => go(place()), { class: "plain place" });
    const [state, step] = [
      h("span.chip"),
      button("Step", () => stepLine(task), { "aria-label": `Step task ${task}` }),
    ];
    const update = () => {
      const is = (it) => own([it])[0]?.task === task;
      const [text, tone] = is(session.run.halt)
        ? ["halted", "warn"]
        : is(session.run.stepping)
          ? ["stepping", "accent"]
          : place()
            ? ["runs", "good"]
            : ["stopped", "idle"];
      say(state, text);
      set(state, { "data-tone": tone });
      say(where, place() ? `${baseName(place().file)}:${place().line}` : "");
      where.hidden = step.disabled = !place();
    };
    return [
      h(
        "li.row",
        { "aria-label": `Task ${task}` },
        h("b", `Task ${task}`),
        state,
        where,
        h("span.grow"),
        step,
      ),
      update,
    ];
  });

  const breakpoints = h("ul.body.breakpoints");
  const showBreakpoints = plainList(breakpoints, ({ file, line }) =>
    h(
      "li.row",
      h("i.dot"),
      placeLink({ file, line }),
      button("×", () => toggleBreakpoint({ file, line }), {
        class: "quiet",
        "aria-label": `Remove the breakpoint at line ${line}`,
      }),
    ),
  );
  const noBreakpoints = h("p.note.body", "Click a line number to halt the whole rig there.");
  const [variables, showVariables, sought] = variablesCard(drive);

  function show() {
    const isEditing = Boolean(draft());
    const hasFiles = files().length > 0;
    reading.hidden = isEditing;
    editing.hidden = !isEditing;
    debugging.hidden = !hasFiles;
    none.hidden = hasFiles || !program;
    source.node.hidden = !hasFiles;
    say(editor, hasFiles ? "Edit" : "Write one");
    editor.disabled = !program;
    resume.disabled = !session.run.halt && !session.run.stepping;
    resume.classList.toggle("primary", Boolean(session.run.halt));
    stepper.disabled = stopper.disabled = tasks.length === 0;
    starter.disabled = tasks.some((it) => it.task === 1);
    showTabs(files());
    showMessages(draft()?.messages ?? []);
    showBreakpoints(own(session.run.breakpoints));
    noBreakpoints.hidden = breakpoints.children.length > 0;
    taskRows.forEach(([, update]) => update());
    if (!hasFiles) return;

    const here = (places) => places.filter((it) => it.file === file().name);
    // The lines of an edited text are no longer those that run.
    const running = (places) => (isEditing ? [] : here(own(places)));
    source.show(file().name, file().content, isEditing);
    source.mark({
      tasks: running(tasks),
      halts: running([session.run.halt]),
      breakpoints: running(session.run.breakpoints),
      messages: here(draft()?.messages ?? []),
    });
  }

  async function poll() {
    const changes = session.changes;
    const state = await look("program_state", { drive, variables: sought() });
    if (state.revision !== program?.revision) program = await look("program_source", { drive });
    if (changes !== session.changes) return;
    tasks = state.tasks;
    showVariables(state.variables, moment());
    show();
    const [halt] = own([session.run.halt]);
    if (halt && moment() !== revealed && !draft()) go(halt);
    revealed = moment();
  }

  const onkeydown = (event) =>
    event.key === "Enter" && (event.ctrlKey || event.metaKey) && draft() && load();
  const main = h(
    "section.card",
    { "aria-label": "Source", onkeydown },
    h("header", picker, tabs, reading, editing, chooser),
    source.node,
    none,
    messages,
  );
  const side = h(
    "aside",
    card(
      "Tasks",
      null,
      h(
        "ul.body.stack",
        taskRows.map(([row]) => row),
      ),
    ),
    card("Breakpoints", null, breakpoints, noBreakpoints),
    variables,
  );
  show();
  return {
    node: h("div.program", main, side),
    poll,
    keys: { F8: () => resume.click(), F10: () => stepper.click() },
  };
}
