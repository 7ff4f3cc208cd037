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
    // Far quicker than an edit distance, which counts where every line of a file is tried.
    let same = word.chars().zip(meant.chars()).take_while(|(a, b)| a == b);
    let start = same.map(|(a, _)| a.len_utf8()).sum();
    let (word, meant) = (&word[start..], &meant[start..]);
    let (mut a, mut b) = (word.chars(), meant.chars());
    let firsts = (a.next(), b.next());
    let is_one_letter = a.as_str() == b.as_str() || a.as_str() == meant || word == b.as_str();
    word != meant && (is_one_letter || firsts == (b.next(), a.next()) && a.as_str() == b.as_str())
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_slip_is_an_edit_distance_of_one() {
        let word = |n: usize| -> String {
            (0..4).map(|at| ["", "a", "b", "ü"][n >> (2 * at) & 3]).collect()
        };
        for (a, b) in (0..1 << 16).map(|n| (word(n), word(n >> 8))) {
            assert_eq!(super::is_slip(&a, &b), strsim::osa_distance(&a, &b) == 1, "{a} {b}");
        }
    }
}
