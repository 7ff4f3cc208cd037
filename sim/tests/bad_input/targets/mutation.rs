//! Damage of the kinds that a change to single bytes seldom does.

use oorandom::Rand32;

const ODD_WORDS: &str = "0 1 -1 255 256 1023 1024 32768 65536 2147483647 2147483648 -2147483648 \
    4294967295 4294967296 9007199254740992 9223372036854775807 -9223372036854775808 \
    18446744073709551615 0.0 0.001 1e-320 1e308 nan inf 0,5 0xFFFFFFFF H1023 H511 H0 ü \u{FEFF} \u{200B} \
    \u{202E} 字 \0 \x1b \" ' [] {} null 999999999999999999ms";

/// Runs of letters and digits, and each other byte.
fn tokens(bytes: &[u8]) -> Vec<&[u8]> {
    bytes.chunk_by(|a, b| a.is_ascii_alphanumeric() && b.is_ascii_alphanumeric()).collect()
}

fn pick<T: Copy>(random: &mut Rand32, items: &[T]) -> T {
    items[random.rand_u32() as usize % items.len()]
}

/// One change. New words and lines come from `donor`, which is not empty.
pub(crate) fn mutate(bytes: &[u8], donor: &[u8], random: &mut Rand32) -> Vec<u8> {
    let way = random.rand_u32() % 8;
    let split = |bytes| match way {
        0 | 1 => <[u8]>::split_inclusive(bytes, |&byte| byte == b'\n').collect(),
        _ => tokens(bytes),
    };
    let (mut parts, given) = (split(bytes), pick(random, &split(donor)));
    let is_meant = |part: &[u8]| match way {
        2 | 3 => part[0].is_ascii_digit(),
        4 | 5 => part[0].is_ascii_alphanumeric(),
        _ => true,
    };
    let places: Vec<_> = (0..parts.len()).filter(|&at| is_meant(parts[at])).collect();
    if places.is_empty() {
        return [bytes, given].concat();
    }
    let (at, byte) = (pick(random, &places), [random.rand_u32() as u8]);
    let odd_words: Vec<_> = ODD_WORDS.split_ascii_whitespace().map(str::as_bytes).collect();
    match way {
        0 => _ = parts.remove(at),
        1 | 6 => parts.insert(at, given),
        2..=4 => parts[at] = pick(random, &odd_words),
        5 => parts[at] = parts[pick(random, &places)],
        _ => parts[at] = &byte,
    }
    parts.concat()
}
