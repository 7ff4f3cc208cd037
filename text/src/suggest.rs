//! "Did you mean": the known word that a wrong one most likely stands for.

/// A longer word is not taken for a typo, since comparing it would take long.
const LONGEST_WORD: usize = 64;
/// The fewest letters that count as a part of a known word. Fewer would match too many words.
const SHORTEST_START: usize = 3;

/// How a word differs from a known one, from the likeliest mistake to the least likely.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Difference {
    /// The words differ only in letter case and separators, as `Load-Torque` and `load_torque` do.
    Form,
    /// The words differ by this many wrong, missing, extra or swapped letters.
    Letters(usize),
    /// One word is a part of the other, as `torque` is of `load_torque`, or `speed` of `speed_rpm`.
    Part,
}

fn is_separator(c: char) -> bool {
    matches!(c, '_' | '-' | '.' | ' ')
}

/// Compares two words in lower case. Returns `None` if they are not alike.
fn difference(word: &str, known: &str) -> Option<Difference> {
    let letters = word.replace(is_separator, "");
    let known_letters = known.replace(is_separator, "");
    if letters == known_letters {
        return Some(Difference::Form);
    }
    let (length, known_length) = (letters.chars().count(), known_letters.chars().count());
    let most_typos = match length.max(known_length) {
        0..=2 => 0,
        3..=8 => 1,
        9..=13 => 2,
        _ => 3,
    };
    if length.abs_diff(known_length) <= most_typos {
        let typos = strsim::osa_distance(&letters, &known_letters);
        if typos <= most_typos {
            return Some(Difference::Letters(typos));
        }
    }
    let is_part = known_letters.starts_with(&letters)
        || known.split(is_separator).any(|part| part == word)
        || word.split(is_separator).next() == Some(known);
    (is_part && length.min(known_length) >= SHORTEST_START).then_some(Difference::Part)
}

/// The candidate that `word` is likely to stand for. `None` if none is like it, or several are
/// equally so.
pub fn suggest<T: AsRef<str>>(word: &str, candidates: impl IntoIterator<Item = T>) -> Option<T> {
    if word.len() > LONGEST_WORD {
        return None;
    }
    let word = word.to_lowercase();
    let mut best: Option<(Difference, T)> = None;
    let mut is_tied = false;
    for candidate in candidates {
        let known = candidate.as_ref();
        if known.len() > 2 * LONGEST_WORD {
            continue;
        }
        let Some(found) = difference(&word, &known.to_lowercase()) else { continue };
        match &best {
            Some((least, _)) if found > *least => {}
            Some((least, other)) if found == *least => is_tied |= other.as_ref() != known,
            _ => {
                best = Some((found, candidate));
                is_tied = false;
            }
        }
    }
    best.filter(|_| !is_tied).map(|(_, candidate)| candidate)
}

/// Whether one wrong, missing, extra or swapped letter is all that tells two words apart.
pub fn is_typo(word: &str, meant: &str) -> bool {
    // This is far quicker than an edit distance, which matters because every line of an Assembler
    // file is tried.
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
    fn only_a_likely_word_is_suggested() {
        let known = "speed state start position parameters load_torque inertia axis1 axis2 _Wait";
        let suggest = |word| super::suggest(word, known.split(' ').chain(["speed"]));
        for (word, meant) in [
            ("Speed", "speed"),
            ("sped", "speed"),
            ("speed_rpm", "speed"),
            ("pos", "position"),
            ("paramtres", "parameters"),
            ("loadTorque", "load_torque"),
            ("torque", "load_torque"),
            ("axsi1", "axis1"),
            ("wait", "_Wait"),
        ] {
            assert_eq!(suggest(word), Some(meant), "{word}");
        }
        let unlike = ["", "s", "_", "stop", "spindle", "positive", "parity", "interval", "lead"];
        let like_several = ["axis3", "axis", "sta"];
        for word in unlike.into_iter().chain(like_several) {
            assert_eq!(suggest(word), None, "{word}");
        }
    }

    #[test]
    fn a_slip_is_an_edit_distance_of_one() {
        let word = |n: usize| -> String {
            (0..4).map(|at| ["", "a", "b", "ü"][n >> (2 * at) & 3]).collect()
        };
        for (a, b) in (0..1 << 16).map(|n| (word(n), word(n >> 8))) {
            assert_eq!(super::is_typo(&a, &b), strsim::osa_distance(&a, &b) == 1, "{a} {b}");
        }
    }
}
