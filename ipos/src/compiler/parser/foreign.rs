//! Words of C and of the PLC languages that IPOS lacks, and what to write for them. None of them is
//! reserved, so each is looked up only where a name is unknown.

const FUNCTIONS: [(&str, &str); 5] = [
    ("abs labs", "there is no such function, so write `a < 0 ? -a : a`"),
    ("min max", "there is no such function, so write it like `a < b ? a : b`"),
    ("sleep delay usleep", "write _Wait(milliseconds)"),
    ("printf print puts", "a drive prints nothing, so put the value into a variable"),
    ("sizeof", "the language has none, and each `long` is one variable"),
];

const VALUES: [(&str, &str); 2] = [("true", "write 1"), ("false null", "write 0")];

/// Keywords of other languages that start a statement or a declaration.
const STARTS: [(&str, &str); 9] = [
    ("if then end_if endif", "write `if (a == b) { ... }`, in lower case"),
    ("else", "write `else`, in lower case"),
    ("elsif elseif elif", "write `else if`"),
    (
        "while for do end_while end_for repeat until",
        "a loop is `while (...) { ... }`, `for` or `do`, in lower case",
    ),
    ("switch case end_case", "write `switch (a) { case 1: ... }`, in lower case"),
    ("break continue return exit", "write `break`, `continue` or `return`, in lower case"),
    ("goto", "use a loop with `break` or `continue`"),
    ("enum", "give each constant a #define"),
    ("var var_global end_var", "declare a variable like `long name;`, outside every function"),
];

const TYPES: &str = "int short char unsigned signed float double bool byte word dword dint uint udint \
    real static const volatile int8_t int16_t int32_t uint8_t uint16_t uint32_t";

fn is_among(word: &str, words: &str) -> bool {
    words.split(' ').any(|known| known.eq_ignore_ascii_case(word))
}

fn look_up(table: &[(&str, &'static str)], word: &str) -> Option<&'static str> {
    table.iter().find(|(words, _)| is_among(word, words)).map(|&(_, remedy)| remedy)
}

pub(super) fn function(word: &str) -> Option<&'static str> {
    look_up(&FUNCTIONS, word)
}

pub(super) fn value(word: &str) -> Option<&'static str> {
    look_up(&VALUES, word)
}

pub(super) fn statement(word: &str) -> Option<&'static str> {
    look_up(&STARTS, word)
}

pub(super) fn is_type(word: &str) -> bool {
    is_among(word, TYPES)
}

/// The operator that a word of Structured Text stands for.
pub(super) fn operator(word: &str) -> Option<&'static str> {
    look_up(&[("and", "&&"), ("or", "||"), ("xor", "^"), ("mod", "%")], word)
}
