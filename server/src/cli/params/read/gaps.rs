//! Says what a read lacks.

use std::collections::BTreeMap;

use vdrive_bus::movilink::parameter::Refusal;
use vdrive_bus::movilink::read::ReadService;
use vdrive_sim::daemon::parameters::{Answer, IndexAnswers, Readout};

use super::directory::VARIABLES;

/// A warning names so many indices, and counts the rest.
const MOST_NAMED: usize = 12;

/// The services that are asked for this index, with their answers.
fn asked(answers: &IndexAnswers) -> impl Iterator<Item = (ReadService, Answer)> + use<> {
    let all = [
        (ReadService::Value, answers.value),
        (ReadService::Minimum, answers.minimum),
        (ReadService::Maximum, answers.maximum),
        (ReadService::Default, answers.default),
        (ReadService::Scaling, answers.scaling),
        (ReadService::Attributes, answers.attributes),
    ];
    let count = if VARIABLES.contains(&answers.index) { 1 } else { all.len() };
    all.into_iter().take(count)
}

/// Whether an answer is missing, or the drive may have further indices. A refusal is no gap, since
/// it is what the drive has to say.
pub(crate) fn has_gaps(readout: &Readout) -> bool {
    let mut answers = readout.indices.iter().flat_map(asked);
    !readout.is_complete || answers.any(|(_, answer)| answer == Answer::Missing)
}

/// One line for each service and each way in which it has failed.
pub(super) fn warnings(readout: &Readout) -> Vec<String> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for answers in &readout.indices {
        for (service, answer) in asked(answers) {
            let code = match answer {
                Answer::Data(_) => continue,
                Answer::Refused(code) => Some(code),
                Answer::Missing => None,
            };
            groups.entry((code, service)).or_default().push(name(answers));
        }
    }
    let lines = groups.into_iter().map(|((code, service), names)| {
        let indices = list(&names);
        let Some(code) = code else { return format!("no answer for the {service} of {indices}") };
        let reason = Refusal::of_code(code)
            .map_or_else(|| format!("return code {code:#010X}"), |refusal| refusal.to_string());
        format!("the drive refuses the {service} of {indices}: {reason}")
    });
    lines.collect()
}

fn name(answers: &IndexAnswers) -> String {
    match answers.subindex {
        0 => answers.index.to_string(),
        subindex => format!("{}.{subindex}", answers.index),
    }
}

fn list(names: &[String]) -> String {
    match names.split_at_checked(MOST_NAMED) {
        Some((named, rest)) if !rest.is_empty() => {
            format!("index {} and {} more", named.join(", "), rest.len())
        }
        _ => format!("index {}", names.join(", ")),
    }
}
