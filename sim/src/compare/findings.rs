//! The first difference of each kind at one drive, and how many more there are.

use super::explain::Words;
use super::report::{Difference, Kind, Moment};

/// A difference names so many other quantities of its kind.
const MAX_OTHERS: usize = 12;

#[derive(Debug, Default)]
pub(super) struct Findings {
    pub(super) differences: Vec<Difference>,
}

impl Findings {
    /// Notes that the two sides have parted. Only the first time in a kind asks for `words`.
    pub(super) fn add(
        &mut self,
        kind: Kind,
        quantity: &str,
        moment: Moment,
        words: impl FnOnce() -> Words,
    ) {
        if let Some(first) = self.differences.iter_mut().find(|it| it.kind == kind) {
            first.more += 1;
            let is_named =
                first.quantity == quantity || first.others.iter().any(|it| it == quantity);
            if !is_named && first.others.len() < MAX_OTHERS {
                first.others.push(quantity.to_owned());
            }
            return;
        }
        let Words { sides: [captured, simulated], explanation, assumption } = words();
        self.differences.push(Difference {
            kind,
            quantity: quantity.to_owned(),
            moment,
            captured,
            simulated,
            explanation,
            assumption,
            more: 0,
            others: Vec::new(),
            detail: None,
        });
    }

    pub(super) fn reword(&mut self, kind: Kind, words: Words) {
        if let Some(first) = self.differences.iter_mut().find(|it| it.kind == kind) {
            [first.captured, first.simulated] = words.sides;
            first.explanation = words.explanation;
            first.assumption = words.assumption;
        }
    }
}
