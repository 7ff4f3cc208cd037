//! What the clean run does during each window, in words.

use std::collections::{BTreeMap, BTreeSet};

use parking_lot::Mutex;
use vdrive_core::State;

use super::findings::{Findings, Window};
use crate::ids::{DeviceId, Subject};
use crate::injection;
use crate::rig::Rig;

/// A window is looked at in so many parts.
const PARTS: u64 = 8;
/// A speed that changes by less in a millisecond is constant.
const LEAST_RPM_PER_MS: f64 = 0.02;
/// A window with more activities than this is described by its first and its last.
const LISTED_ACTIVITIES: usize = 3;

#[derive(Debug, Clone, Copy)]
struct Motion {
    speed_rpm: f64,
    state: State,
}

/// The drives that tell what goes on at an injection's first target.
#[derive(Debug, Default)]
struct WatchedDrives {
    drives: Vec<usize>,
    /// The only one is the target itself, and needs no name.
    is_target: bool,
}

impl WatchedDrives {
    fn of(rig: &Rig, injection: &str) -> Self {
        let parsed = injection::parse(&rig.runtime, injection).ok();
        match parsed.and_then(|it| it.first_subject()) {
            Some(Subject::Device(DeviceId::Drive(number))) => {
                Self { drives: vec![number], is_target: true }
            }
            Some(subject) => {
                let cell = rig.directory().cell_of(subject);
                let drives = rig.directory().drives.iter().filter(|it| Some(it.cell) == cell);
                Self { drives: drives.map(|it| it.number).collect(), is_target: false }
            }
            None => Self::default(),
        }
    }
}

/// The moments that part a window.
fn borders(window: &Window) -> Vec<u64> {
    let length = (window.to_ms - window.from_ms).max(1);
    let parts = PARTS.min(length);
    (0..=parts).map(|part| window.from_ms + length * part / parts).collect()
}

/// `None` for a drive that stands.
fn movement(before: Motion, after: Motion, ms: u64) -> Option<&'static str> {
    let gain = (after.speed_rpm.abs() - before.speed_rpm.abs()) / ms as f64;
    if before.state == State::Referencing {
        Some("referencing")
    } else if gain >= LEAST_RPM_PER_MS {
        Some("accelerating")
    } else if gain <= -LEAST_RPM_PER_MS {
        Some("decelerating")
    } else {
        (before.speed_rpm.abs() >= 1.0).then_some("at constant speed")
    }
}

fn summarise(mut activities: Vec<String>) -> Option<String> {
    activities.dedup();
    match &activities[..] {
        [] => None,
        [first, .., last] if activities.len() > LISTED_ACTIVITIES => {
            Some(format!("{first}, and on until {last}"))
        }
        _ => Some(activities.join(", then ")),
    }
}

/// Gives the windows of the series that `is_meant` picks their activities.
///
/// `rig` is any rig of the sweep. `look_at` takes the clean run on to a moment, and calls back with
/// its rig if it has come so far.
pub fn describe_windows(
    findings: &Mutex<Findings>,
    is_meant: impl Fn(usize) -> bool,
    rig: &Rig,
    mut look_at: impl FnMut(u64, &mut dyn FnMut(&Rig)),
) {
    let (windows, series) = {
        let findings = findings.lock();
        (findings.windows.clone(), findings.plan.series().to_vec())
    };
    let windows = windows.into_iter().filter(|(_, window)| is_meant(window.series));
    let windows: Vec<_> = windows
        .map(|(key, it)| (key, borders(&it), WatchedDrives::of(rig, &series[it.series].injection)))
        .collect();

    let mut wanted: BTreeMap<u64, BTreeSet<usize>> = BTreeMap::new();
    for (_, borders, watched) in &windows {
        borders.iter().for_each(|&ms| wanted.entry(ms).or_default().extend(&watched.drives));
    }
    let mut motions = BTreeMap::new();
    for (ms, drives) in wanted {
        look_at(ms, &mut |rig| {
            for &number in &drives {
                let motion = rig.runtime.visit(&rig.directory().drives[number], |it| Motion {
                    speed_rpm: it.drive.speed_rpm(),
                    state: it.drive.state(),
                });
                motions.insert((ms, number), motion);
            }
        });
    }

    for (key, borders, watched) in windows {
        let describe = |part: &[u64]| {
            let mut standing = None;
            for &number in &watched.drives {
                let [before, after] = [part[0], part[1]].map(|ms| motions.get(&(ms, number)));
                let name = &rig.directory().drives[number].name;
                standing = match (movement(*before?, *after?, part[1] - part[0]), watched.is_target)
                {
                    (Some(words), true) => return Some(words.to_owned()),
                    (Some(words), false) => return Some(format!("{name} is {words}")),
                    (None, true) => Some(format!("standing in state {}", before?.state)),
                    (None, false) => Some("nothing moves".to_owned()),
                };
            }
            standing
        };
        let activity = summarise(borders.windows(2).filter_map(describe).collect());
        findings.lock().windows.entry(key).and_modify(|window| window.activity = activity);
    }
}
