//! Finds a choice by vdrive's name for it, or by the words of SEW's keypad, tools and manuals.

use super::choices::Choice;

/// SEW's words for a choice, in full, where they are not those of its name. A name may occur in
/// several lists of choices.
const PHRASES: &[(&str, &[&str])] = &[
    ("none", &["no function", "no response", "no reaction"]),
    ("off", &["no", "master slave off", "controller off", "false", "aus", "nein", "falsch"]),
    ("on", &["yes", "true", "ein", "ja", "wahr"]),
    ("no", &["off", "false", "aus", "nein", "falsch"]),
    ("yes", &["on", "true", "ein", "ja", "wahr"]),
    ("125-kbit", &["125 kbit s"]),
    ("250-kbit", &["250 kbit s"]),
    ("500-kbit", &["500 kbit s"]),
    ("1000-kbit", &["1000 kbit s", "1 mbaud", "1 mbit", "1 mbit s"]),
    ("synchronous-operation", &["i synchronous operation", "internal synchronous operation"]),
    ("encoder", &["mqx encoder in"]),
    ("bipolar", &["bipolar fixed setpoint"]),
    ("unipolar", &["unipolar fixed setpoint"]),
    ("rs485", &["rs 485 fixed setpoint"]),
    ("sbus", &["sbus 1", "sbus 1 fixed setpoint"]),
    ("master-sbus", &["master sbus 1"]),
    ("motor-pot", &["motor potentiometer", "motor potentiometer fixed setpoint"]),
    ("motor-pot-plus-ai1", &["motor potentiometer + analog 1", "motor potentiometer + ai 1"]),
    ("fixed-plus-ai1", &["fixed setpoint + analog 1", "fixed setpoint + ai 1"]),
    ("fixed-times-ai1", &["fixed setpoint * analog 1", "fixed setpoint * ai 1"]),
    ("three-wire", &["3 wire control"]),
    ("ipos", &["ipos setpoint", "ipos input", "ipos output", "ipos po data", "ipos pi data"]),
    ("ipos-2", &["ipos output 2"]),
    ("speed", &["setpoint speed", "set speed", "actual speed"]),
    ("speed-percent", &["speed %", "setpoint speed %", "set speed %", "actual speed %"]),
    ("current", &["setpoint current", "set current"]),
    ("frequency", &["actual frequency"]),
    ("position-low", &["position lo", "setpoint position low", "actual position low"]),
    ("position-high", &["position hi", "setpoint position high", "actual position high"]),
    ("max-speed", &["maximum speed", "reference n max", "10 v reference maximum speed"]),
    ("max-current", &["maximum current"]),
    ("slip", &["slip speed"]),
    ("vfc", &["vfc 1", "vfc 2"]),
    ("vfc-group", &["vfc 1 group", "vfc 2 group"]),
    ("vfc-hoist", &["vfc 1 hoist", "vfc 2 hoist"]),
    ("vfc-dc-brake", &["vfc 1 dc brake", "vfc 2 dc brake", "vfc dc braking", "vfc 1 dc braking"]),
    ("vfc-flying-start", &["vfc 1 flying start", "vfc 2 flying start"]),
    ("vfc-n", &["vfc n control"]),
    ("vfc-n-group", &["vfc n control group"]),
    ("vfc-n-hoist", &["vfc n control hoist"]),
    ("vfc-n-sync", &["vfc n control sync"]),
    ("vfc-n-ipos", &["vfc n control ipos", "vfc n regulation ipos"]),
    ("vfc-n-dpx", &["vfc n control dpx"]),
    ("cfc-torque", &["cfc m control", "cfc torque control"]),
    ("cfc-sync", &["cfc synchronous operation"]),
    ("servo-torque", &["servo m control", "servo torque control"]),
    ("servo-sync", &["servo synchronous operation"]),
    ("vf", &["v f characteristic", "v f characteristic curve", "u f characteristic"]),
    ("vf-dc-brake", &["v f dc braking"]),
    ("enable", &["enable stop", "enable rapid stop"]),
    ("cw", &["cw stop", "cw halt"]),
    ("ccw", &["ccw stop", "ccw halt"]),
    ("n11", &["n 11 n 21"]),
    ("n12", &["n 12 n 22"]),
    ("fixed-setpoint-swap", &["fixed setpoint switchover", "fixed setpoint changeover"]),
    ("parameter-set", &["parameter switchover", "parameter set switchover", "parameter select"]),
    ("ramp-set", &["ramp switchover", "speed ramp switchover", "speed ramp select"]),
    ("motor-pot-up", &["motor potentiometer up"]),
    ("motor-pot-down", &["motor potentiometer down"]),
    ("reset", &["fault reset"]),
    ("hold", &["hold control"]),
    ("limit-cw", &["limit switch cw", "cw limit switch", "ls cw"]),
    ("limit-ccw", &["limit switch ccw", "ccw limit switch", "ls ccw"]),
    ("start-referencing", &["reference travel start", "reference start", "reference fahrt start"]),
    ("slave-free-run", &["slave free running"]),
    ("drs-zero", &["drs set zero", "set drs zero", "set drs zero point"]),
    ("drs-start", &["drs slave start"]),
    ("drs-teach", &["drs teach in"]),
    ("drs-master-stopped", &["drs master stop"]),
    ("tf", &["tf signal", "tf message"]),
    ("no-fault", &["fault"]),
    ("ready", &["ready for operation"]),
    ("field-rotating", &["rotating field on"]),
    ("standstill", &["motor standstill"]),
    ("setpoint-reached", &["setpoint actual comparison", "setpoint actual value comparison"]),
    ("imax", &["imax signal"]),
    ("no-motor-overload-1", &["motor utilization 1"]),
    ("no-motor-overload-2", &["motor utilization 2"]),
    ("no-drs-prewarning", &["drs prewarning"]),
    ("no-drs-lag", &["drs lag error"]),
    ("drs-in-position", &["drs slave in position"]),
    ("in-position", &["ipos in position"]),
    ("referenced", &["ipos reference", "ipos referenced"]),
    ("no-ipos-fault", &["ipos fault"]),
    ("display", &["display fault"]),
    ("immediate-fault", &["immediate stop fault", "immediate switch off fault"]),
    ("emergency-fault", &["emergency stop fault"]),
    ("rapid-fault", &["rapid stop fault"]),
    ("immediate-warning", &["immediate stop warning", "immediate switch off warning"]),
    ("emergency-warning", &["emergency stop warning"]),
    ("rapid-warning", &["rapid stop warning"]),
    ("3000-rpm", &["reference 3000 rpm", "reference 3000 1 min"]),
    ("unit-load", &["unit utilization"]),
    ("motoring", &["motor", "motor mode"]),
    ("regenerating", &["regenerative", "regenerative mode"]),
    ("both", &["motor regenerative", "motor regenerative mode"]),
    ("motor", &["motor encoder", "motor encoder x 15"]),
    ("external", &["external encoder", "external encoder x 14"]),
    ("absolute", &["absolute encoder", "absolute encoder dip", "absolute encoder x 62"]),
    ("fan", &["fan cooled", "self ventilation"]),
    ("forced", &["forced cooling", "forced cooling fan"]),
    ("inhibit", &["controller inhibit"]),
    ("movilink", &["sbus movilink"]),
    ("below", &["n < n ref", "i < i ref"]),
    ("above", &["n > n ref", "i > i ref"]),
];

/// Words that SEW shortens in other ways than by a full stop, or has two of.
const SYNONYMS: &[(&str, &str)] = &[
    ("ctrl", "control"),
    ("setpt", "setpoint"),
    ("setp", "setpoint"),
    ("fix", "fixed"),
    ("unipol", "unipolar"),
    ("bipol", "bipolar"),
    ("pot", "potentiometer"),
    ("motorpot", "motorpotentiometer"),
    ("grp", "group"),
    ("ref", "reference"),
    ("pos", "position"),
    ("error", "fault"),
    ("malfunction", "fault"),
    ("malf", "fault"),
    ("warn", "warning"),
    ("warng", "warning"),
    ("kbaud", "kbit"),
    ("kbd", "kbit"),
    ("square", "squared"),
    ("iposplus", "ipos"),
];

/// A run of letters, a number, or a sign that has a meaning.
#[derive(Debug)]
struct Word {
    text: String,
    /// A full stop follows it, so its end may be missing.
    is_shortened: bool,
}

fn words(text: &str) -> Vec<Word> {
    let mut words: Vec<Word> = Vec::new();
    let mut previous = ' ';
    for c in text.to_lowercase().chars() {
        let continues = c.is_alphabetic() && previous.is_alphabetic()
            || c.is_ascii_digit() && previous.is_ascii_digit();
        match words.last_mut() {
            Some(word) if continues => word.text.push(c),
            Some(word) if c == '.' && previous.is_alphabetic() => word.is_shortened = true,
            _ if c.is_alphanumeric() || "+*%<>".contains(c) => {
                words.push(Word { text: c.to_string(), is_shortened: false });
            }
            _ => {}
        }
        previous = c;
    }
    words.retain(|word| word.text != "and");
    words
}

/// Whether `given` spells the words of `phrase`. Either side may have spaces that the other lacks.
fn spells(given: &[Word], phrase: &[Word]) -> bool {
    let letters: String = phrase.iter().map(|word| word.text.as_str()).collect();
    let ends: Vec<usize> = (phrase.iter())
        .scan(0, |end, word| {
            *end += word.text.len();
            Some(*end)
        })
        .collect();
    // The places in `letters` that the words so far can have reached.
    let mut places = vec![0];
    for word in given {
        let synonym = SYNONYMS.iter().find(|it| it.0 == word.text).map(|it| it.1);
        let mut next = Vec::new();
        for &place in &places {
            for text in synonym.into_iter().chain([word.text.as_str()]) {
                if letters.get(place..).is_some_and(|rest| rest.starts_with(text)) {
                    let end = place + text.len();
                    next.push(end);
                    next.extend(ends.iter().find(|&&it| it >= end).filter(|_| word.is_shortened));
                }
            }
        }
        next.sort_unstable();
        next.dedup();
        places = next;
    }
    !given.is_empty() && places.contains(&letters.len())
}

/// The choices that a text may mean. vdrive's own name for one is never taken for another.
pub(crate) fn find(choices: &'static [Choice], text: &str) -> Vec<&'static Choice> {
    let plain = text.to_lowercase().replace('_', "-");
    if let Some(choice) = choices.iter().find(|choice| choice.name == plain) {
        return vec![choice];
    }
    let given = words(text);
    let is_meant = |choice: &&Choice| {
        let phrases = PHRASES.iter().filter(|it| it.0 == choice.name).flat_map(|it| it.1);
        phrases.chain([&choice.name]).any(|phrase| spells(&given, &words(phrase)))
    };
    choices.iter().filter(is_meant).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parameters::Param;

    #[test]
    fn every_phrase_finds_its_choice_and_no_other() {
        for &(name, phrases) in PHRASES {
            let lists = Param::all().map(|param| param.unit().choices());
            let lists: Vec<_> = lists.filter(|it| it.iter().any(|c| c.name == name)).collect();
            assert!(!lists.is_empty(), "{name}");
            for (list, phrase) in lists.iter().flat_map(|it| phrases.iter().map(move |p| (it, p))) {
                let found: Vec<_> = find(list, phrase).iter().map(|it| it.name).collect();
                assert!(found == [name] || found == [*phrase], "{phrase} gives {found:?}");
            }
        }
    }
}
