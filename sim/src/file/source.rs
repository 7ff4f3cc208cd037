//! The text of a rig file, and messages that point into it.

use std::ops::Range;
use std::path::PathBuf;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

use crate::Error;

const SHOWN: usize = 20;

pub(super) type Span = Range<usize>;

/// One thing that is wrong with a file.
#[derive(Debug, Clone)]
pub(super) struct Problem {
    pub(super) span: Span,
    /// The cause; after a semicolon, the cure.
    pub(super) text: String,
    /// What it clashes with.
    pub(super) earlier: Option<Span>,
}

#[derive(Debug, Clone)]
pub(super) struct Source {
    pub(super) path: PathBuf,
    pub(super) text: String,
}

impl Source {
    pub(super) fn report(&self, mut problems: Vec<Problem>) -> Error {
        problems.sort_by_key(|problem| problem.span.start);
        let mut parts: Vec<_> = problems.iter().take(SHOWN).map(|p| self.render(p)).collect();
        if problems.len() > SHOWN {
            parts.push(format!("and {} more errors", problems.len() - SHOWN));
        }
        Error::File(parts.join("\n\n"))
    }

    fn render(&self, problem: &Problem) -> String {
        // Only the first line, since a table's span can be the whole file.
        let clip = |span: &Span| {
            let start = self.text.floor_char_boundary(span.start);
            let end = self.text.ceil_char_boundary(span.end).max(start);
            start..self.text[start..end].find('\n').map_or(end, |length| start + length)
        };
        let path = self.path.display().to_string();
        let earlier = problem.earlier.iter();
        let snippet = Snippet::source(&self.text)
            .path(&path)
            .annotation(AnnotationKind::Primary.span(clip(&problem.span)))
            .annotations(
                earlier.map(|span| AnnotationKind::Context.span(clip(span)).label("here")),
            );
        let (cause, cure) = problem.text.split_once("; ").unzip();
        let group = Level::ERROR
            .primary_title(cause.unwrap_or(&problem.text))
            .element(snippet)
            .elements(cure.map(|cure| Level::HELP.message(cure)));
        Renderer::plain().render(&[group])
    }
}
