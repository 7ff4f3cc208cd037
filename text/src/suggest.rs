//! "Did you mean": the known word nearest to a wrong one.

/// The candidate most like `word`, if any is like it at all.
pub fn suggest<T: AsRef<str>>(word: &str, candidates: impl IntoIterator<Item = T>) -> Option<T> {
    // Nothing that long is a slip of the finger, and comparing it would take long.
    if word.len() > 64 {
        return None;
    }
    let word = word.to_lowercase();
    let mut best = None;
    let mut best_likeness = 0.8;
    for candidate in candidates.into_iter().filter(|candidate| candidate.as_ref().len() <= 256) {
        let likeness = strsim::jaro_winkler(&word, &candidate.as_ref().to_lowercase());
        if likeness > best_likeness {
            (best, best_likeness) = (Some(candidate), likeness);
        }
    }
    best
}

/// Whether one wrong, missing, extra or swapped letter is all that tells two words apart.
pub fn is_slip(word: &str, meant: &str) -> bool {
    strsim::osa_distance(word, meant) == 1
}
