//! A comparison as text. The page uses the same sentences.

use vdrive_sim::daemon::compare::{Difference, DriveReport, Kind, Report, Tolerances};
use vdrive_sim::daemon::seconds;

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

pub(super) fn extent(report: &Report) -> String {
    format!("{} in {}", counted(report.messages, "message"), seconds(report.length_ms))
}

/// How much of a drive was compared.
pub(super) fn coverage(drive: &DriveReport) -> String {
    let Some((first_ms, last_ms)) = drive.span_ms else { return "nothing was compared".to_owned() };
    format!(
        "{} and {} compared, from {} to {}",
        counted(drive.samples, "sample"),
        counted(drive.answers, "parameter answer"),
        seconds(first_ms),
        seconds(last_ms)
    )
}

/// Like ``status bit `ready` differs at 1.250 s, line 251``.
pub(super) fn heading(difference: &Difference) -> String {
    let Difference { kind, quantity, moment, .. } = difference;
    let is_named = ![Kind::Fault, Kind::Response].contains(kind) && quantity != kind.name();
    let what =
        if is_named { format!("{} `{quantity}`", kind.name()) } else { kind.name().to_owned() };
    format!("{what} differs at {}, {}", seconds(moment.time_ms), moment.place)
}

/// The lines under a heading, each with its label.
pub(super) fn rows(difference: &Difference) -> Vec<(&'static str, String)> {
    let Difference { captured, simulated, explanation, assumption, more, others, .. } = difference;
    let mut rows = vec![("capture", captured.clone()), ("rig", simulated.clone())];
    rows.extend(explanation.clone().map(|text| ("cause", text)));
    let also =
        if others.is_empty() { String::new() } else { format!(", also in {}", others.join(", ")) };
    rows.push((
        "more",
        if *more == 0 { "none".to_owned() } else { format!("{more} of this kind{also}") },
    ));
    rows.push(("see", format!("docs/fidelity.md#{}: \"{}\"", assumption.anchor, assumption.quote)));
    rows
}

pub(super) fn verdict(report: &Report, tolerances: &Tolerances) -> String {
    let Tolerances { time_ms, speed_rpm, current_percent, position } = tolerances;
    let within =
        format!("{time_ms} ms, {speed_rpm} rpm, {current_percent} % of current and {position} inc");
    let differing = report.drives.iter().filter(|drive| !drive.differences.is_empty());
    let describe = |drive: &DriveReport| {
        let kinds: Vec<_> = drive.differences.iter().map(|it| it.kind.name()).collect();
        format!("{} ({})", drive.name, kinds.join(", "))
    };
    let differing: Vec<_> = differing.map(describe).collect();
    let in_doubt: Vec<_> = report.in_doubt().map(|drive| drive.name.as_str()).collect();
    let excused: u64 = report.drives.iter().map(|drive| drive.excused).sum();
    if !differing.is_empty() {
        format!("the capture and the rig differ at {}, beyond {within}", differing.join(", "))
    } else if !in_doubt.is_empty() {
        format!(
            "the rig has never caught up with {}, so they may differ; capture for longer, or from \
             a standstill",
            in_doubt.join(", ")
        )
    } else {
        let mut text = format!("the capture and the rig are equal within {within}");
        if excused > 0 {
            text += &format!(", but for {} not compared", counted(excused, "sample"));
        }
        if report.drives.iter().any(|drive| drive.has_guessed_loss) {
            text += ", if the gaps in the PO data are lost packets and no silence";
        }
        text
    }
}

pub(super) fn text(title: &str, report: &Report) -> String {
    let mut lines = vec![format!("{title}: {}", extent(report))];
    lines.extend(report.notes.iter().map(|note| format!("  {note}")));
    for drive in &report.drives {
        lines.push(format!("\n{}: {}", drive.name, coverage(drive)));
        lines.extend(drive.notes.iter().map(|note| format!("  {note}")));
        for difference in &drive.differences {
            lines.push(format!("\n  {}", heading(difference)));
            lines.extend(
                rows(difference).iter().map(|(label, text)| format!("    {label:<8} {text}")),
            );
        }
    }
    lines.join("\n") + "\n"
}
