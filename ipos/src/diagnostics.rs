//! Errors, warnings and notes, each with its marked source.

use std::collections::BTreeSet;

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Renderer, Snippet};
use vdrive_text::{is_unprintable, printable};

use crate::program::SourceLine;
use crate::sources::{Location, Sources};

/// The most messages of each severity that are kept. More would only be noise.
const MAX_MESSAGES: usize = 100;
/// The most macro expansions, and the most includes, that are shown with one message.
const SHOWN_STEPS: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Severity {
    Error,
    Warning,
    Note,
}

#[derive(Debug)]
struct Diagnostic {
    severity: Severity,
    /// The class and code by which SEW's Compiler reports it (IPOSplus manual 19), or an empty
    /// string.
    code: &'static str,
    at: Option<Location>,
    /// The text, as `cause; remedy`.
    text: String,
}

/// An error, a warning or a note, for an editor.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Message {
    /// The severity: `error`, `warning` or `note`.
    pub severity: &'static str,
    /// The line that the message is about, if there is one.
    pub line: Option<SourceLine>,
    /// The cause and, after a semicolon, the remedy.
    pub text: String,
}

#[derive(Debug, Default)]
pub(crate) struct Diagnostics {
    list: Vec<Diagnostic>,
    counts: [usize; 3],
    /// The locations at which no further error is reported, so that one mistake gets one error.
    reported: BTreeSet<Location>,
}

impl Diagnostics {
    fn add(&mut self, severity: Severity, code: &'static str, at: Option<Location>, text: String) {
        self.counts[severity as usize] += 1;
        if self.counts[severity as usize] <= MAX_MESSAGES {
            let text = printable(&text).into_owned();
            self.list.push(Diagnostic { severity, code, at, text });
        }
    }

    pub(crate) fn error(&mut self, code: &'static str, at: Location, text: impl Into<String>) {
        if self.is_full() || self.reported.insert(at) {
            self.add(Severity::Error, code, Some(at), text.into());
        }
    }

    /// Suppresses any later error at this location.
    pub(crate) fn suppress(&mut self, at: Location) {
        self.reported.insert(at);
    }

    /// Reports an error that belongs to no line.
    pub(crate) fn fail(&mut self, code: &'static str, text: impl Into<String>) {
        self.add(Severity::Error, code, None, text.into());
    }

    pub(crate) fn warn(&mut self, at: Location, text: impl Into<String>) {
        self.add(Severity::Warning, "", Some(at), text.into());
    }

    pub(crate) fn note(&mut self, at: Location, text: impl Into<String>) {
        self.add(Severity::Note, "", Some(at), text.into());
    }

    pub(crate) fn errors(&self) -> usize {
        self.counts[Severity::Error as usize]
    }

    pub(crate) fn warnings(&self) -> usize {
        self.counts[Severity::Warning as usize]
    }

    /// Whether there are so many errors that reading on is pointless.
    pub(crate) fn is_full(&self) -> bool {
        self.errors() > MAX_MESSAGES
    }

    pub(crate) fn messages(&self, sources: &Sources) -> Vec<Message> {
        let message = |it: &Diagnostic| Message {
            severity: ["error", "warning", "note"][it.severity as usize],
            line: it.at.map(|at| sources.source_line(at)),
            text: it.text.clone(),
        };
        self.list.iter().map(message).collect()
    }

    pub(crate) fn render(mut self, sources: &Sources) -> String {
        // Messages follow the order of the text, as if each header stood where it is included.
        self.list.sort_by_cached_key(|diagnostic| {
            let at = diagnostic.at.map(|at| sources.outermost(at));
            let outwards = std::iter::successors(at, |at| sources.file(at.file).included_at);
            let mut path: Vec<_> = outwards.collect();
            path.reverse();
            path
        });
        let mut parts: Vec<_> =
            self.list.iter().map(|diagnostic| diagnostic.render(sources)).collect();
        if self.counts.iter().any(|&count| count > MAX_MESSAGES) {
            parts.push(format!("only the first {MAX_MESSAGES} errors and warnings are shown"));
        }
        parts.join("\n\n")
    }
}

/// Makes source text safe to print. The renderer shows ASCII control characters as pictures, but
/// lets the others pass.
fn shown(source: &str) -> String {
    source.replace(|c: char| !c.is_ascii() && is_unprintable(c), "\u{FFFD}")
}

fn snippet<'a>(
    sources: &'a Sources,
    at: Location,
    kind: AnnotationKind,
    label: Option<&'a str>,
) -> Snippet<'a, Annotation<'a>> {
    let file = sources.file(at.file);
    let (number, line) = file.line(at.start as usize);
    let (start, end) = (at.start as usize, line.end.min(at.end as usize));
    let mut text = shown(&file.text[line.start..start]);
    let mark_start = text.len();
    text += &shown(&file.text[start..end]);
    let marked = mark_start..text.len();
    text += &shown(&file.text[end..line.end]);
    Snippet::source(text)
        .line_start(number)
        .path(printable(&file.name))
        .annotation(kind.span(marked).label(label))
}

impl Diagnostic {
    fn render(&self, sources: &Sources) -> String {
        let level = match self.severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Note => Level::NOTE,
        };
        let (cause, remedy) = self.text.split_once("; ").unzip();
        let title = level.primary_title(cause.unwrap_or(&self.text));
        let mut group =
            Group::with_title(if self.code.is_empty() { title } else { title.id(self.code) });
        if let Some(at) = self.at {
            let mut macros: Vec<_> = sources.macro_backtrace(at).collect();
            let outermost = macros.pop().unwrap_or(at);
            macros.truncate(SHOWN_STEPS);
            let macros = macros.into_iter().rev().map(|at| (at, "in this macro"));
            let first = sources.file(outermost.file).included_at;
            let includes = std::iter::successors(first, |at| sources.file(at.file).included_at);
            let steps = macros.chain(includes.take(SHOWN_STEPS).map(|at| (at, "included here")));
            group =
                group.element(snippet(sources, outermost, AnnotationKind::Primary, None)).elements(
                    steps.map(|(at, label)| {
                        snippet(sources, at, AnnotationKind::Context, Some(label))
                    }),
                );
        }
        Renderer::plain()
            .render(&[group.elements(remedy.map(|remedy| Level::HELP.message(remedy)))])
    }
}
