//! A comparison as one HTML page that needs nothing else.

use vdrive_sim::daemon::compare::{Curve, Difference, DriveReport, Report, Shape, Tolerances};

use super::chart::{Chart, escaped};
use super::report;

const STYLE: &str = include_str!("page.css");
const KEY: &str = "<p class=\"key\"><span class=\"captured\">capture</span><span class=\"simulated\">rig</span>\
                   <span class=\"mark\">difference</span></p>\n";

fn list(notes: &[String]) -> String {
    let items: String = notes.iter().map(|note| format!("<li>{}</li>", escaped(note))).collect();
    if items.is_empty() { items } else { format!("<ul>{items}</ul>\n") }
}

fn draw(chart: &Chart, curves: &[&Curve]) -> String {
    match curves {
        [curve] if curve.shape == Shape::Number => chart.plot(curve),
        _ => chart.lanes(curves),
    }
}

fn section(difference: &Difference) -> String {
    let row = |(label, text): &(_, String)| format!("<dt>{label}</dt><dd>{}</dd>", escaped(text));
    let rows: String = report::rows(difference).iter().map(row).collect();
    let detail = difference.detail.as_ref().map(|curve| {
        draw(
            &Chart::new(
                std::slice::from_ref(curve),
                vec![(&curve.quantity, difference.moment.at_ms)],
            ),
            &[curve],
        )
    });
    let heading = escaped(&report::heading(difference));
    format!(
        "<section><h3>{heading}</h3>\n<dl>{rows}</dl>\n{}</section>\n",
        detail.unwrap_or_default()
    )
}

fn of_drive(drive: &DriveReport) -> String {
    let (name, coverage) = (escaped(&drive.name), report::coverage(drive));
    let mut html =
        format!("<h2>{name}</h2>\n<p class=\"faint\">{coverage}</p>\n{}", list(&drive.notes));
    html.extend(drive.differences.iter().map(section));
    let firsts = drive.differences.iter().map(|it| (it.quantity.as_str(), it.moment.at_ms));
    let chart = Chart::new(&drive.curves, firsts.collect());
    for curves in drive.curves.chunk_by(|one, next| one.source == next.source) {
        let (numbers, lanes): (Vec<_>, Vec<_>) =
            curves.iter().partition(|it| it.shape == Shape::Number);
        let source = curves.first().map(|it| escaped(&it.source)).unwrap_or_default();
        html += &format!("<h3>{source}</h3>\n");
        html.extend(numbers.into_iter().map(|curve| chart.plot(curve)));
        if !lanes.is_empty() {
            html += &chart.lanes(&lanes);
        }
    }
    html
}

pub(super) fn page(title: &str, report: &Report, tolerances: &Tolerances) -> String {
    let title = escaped(title);
    let class = if report.differences().next().is_none() { "equal" } else { "differs" };
    let verdict = escaped(&report::verdict(report, tolerances));
    let (extent, notes) = (report::extent(report), list(&report.notes));
    let drives: String = report.drives.iter().map(of_drive).collect();
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta name=\"generator\" content=\"vdrive compare\">\n\
         <meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>{title}</title>\n<style>\n{STYLE}</style>\n\
         <h1>{title}</h1>\n<p class=\"{class}\">{verdict}</p>\n<p class=\"faint\">{extent}</p>\n\
         {notes}{KEY}{drives}</html>\n"
    )
}
