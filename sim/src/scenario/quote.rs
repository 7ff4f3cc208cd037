//! Quotes the line at which a test has failed, at a cost that does not grow with the file.

use annotate_snippets::{Annotation, AnnotationKind, Level, Renderer, Snippet};

use crate::file::source::{Source, Span, shown};

/// Two lines that are further apart than this are quoted separately.
const MAX_EXCERPT_BYTES: usize = 4096;

/// A source file with the start of each of its lines.
#[derive(Debug)]
pub(super) struct IndexedSource {
    pub(super) source: Source,
    line_starts: Vec<usize>,
}

impl IndexedSource {
    pub(super) fn new(source: Source) -> Self {
        let later_lines = source.text.match_indices('\n').map(|(at, _)| at + 1);
        Self { line_starts: [0].into_iter().chain(later_lines).collect(), source }
    }

    /// Renders an error at `line`. `title` is `cause; remedy`, and `context` is another line, which
    /// is marked "here".
    pub(super) fn quote(&self, title: &str, line: &Span, context: Option<&Span>) -> String {
        let mut marks = vec![Mark { span: line, kind: AnnotationKind::Primary, label: None }];
        marks.extend(context.map(|span| Mark {
            span,
            kind: AnnotationKind::Context,
            label: Some("here"),
        }));
        let is_near = context.is_none_or(|it| it.start.abs_diff(line.start) <= MAX_EXCERPT_BYTES);
        let path = shown(&self.source.path);
        let excerpts = marks.chunks(if is_near { marks.len() } else { 1 });
        let (cause, remedy) = title.split_once("; ").unzip();
        let group = Level::ERROR
            .primary_title(cause.unwrap_or(title))
            .elements(excerpts.map(|marks| self.excerpt(marks).path(&path)))
            .elements(remedy.map(|remedy| Level::HELP.message(remedy)));
        Renderer::plain().render(&[group])
    }

    /// Such as `axis.scenario:12`.
    pub(super) fn place(&self, line: &Span) -> String {
        format!("{}:{}", shown(&self.source.path), self.line_number(line.start))
    }

    /// The lines from the first mark to the last.
    fn excerpt(&self, marks: &[Mark<'_>]) -> Snippet<'_, Annotation<'_>> {
        let numbers = marks.iter().map(|mark| self.line_number(mark.span.start));
        let first = numbers.clone().min().unwrap_or(1);
        let last = numbers.max().unwrap_or(1);
        let start = self.line_starts[first - 1];
        let end = self.line_starts.get(last).copied().unwrap_or(self.source.text.len());
        let annotations = marks.iter().map(|mark| {
            mark.kind.span(mark.span.start - start..mark.span.end - start).label(mark.label)
        });
        Snippet::source(&self.source.text[start..end]).line_start(first).annotations(annotations)
    }

    /// The number of the line that holds a byte, counted from 1.
    fn line_number(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset)
    }
}

struct Mark<'a> {
    span: &'a Span,
    kind: AnnotationKind,
    label: Option<&'static str>,
}
