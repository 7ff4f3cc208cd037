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

/// By the moment and the drive's number.
type Motions = BTreeMap<(u64, usize), Motion>;

/// An injection's first target if that is a drive, or else the drives of its cell.
#[derive(Debug, Default)]
struct AffectedDrives {
    drives: Vec<usize>,
    /// The only one is the target itself, and needs no name.
    is_target: bool,
}

impl AffectedDrives {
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

    /// What the first that moves does between two moments. `None` past the clean run's end.
    fn activity(&self, rig: &Rig, motions: &Motions, from_ms: u64, to_ms: u64) -> Option<String> {
        let mut state = None;
        for &number in &self.drives {
            let before = *motions.get(&(from_ms, number))?;
            let after = *motions.get(&(to_ms, number))?;
            if let Some(words) = movement(before, after, to_ms - from_ms) {
                let name = &rig.directory().drives[number].name;
                return Some(if self.is_target {
                    words.to_owned()
                } else {
                    format!("{name} is {words}")
                });
            }
            state = Some(before.state);
        }
        let state = state?;
        Some(if self.is_target {
            format!("standing in state {state}")
        } else {
            "nothing moves".to_owned()
        })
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
        .map(|(key, it)| (key, borders(&it), AffectedDrives::of(rig, &series[it.series].injection)))
        .collect();

    let mut wanted: BTreeMap<u64, BTreeSet<usize>> = BTreeMap::new();
    for (_, borders, affected) in &windows {
        borders.iter().for_each(|&ms| wanted.entry(ms).or_default().extend(&affected.drives));
    }
    let mut motions = Motions::new();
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

    for (key, borders, affected) in windows {
        let parts =
            borders.windows(2).filter_map(|it| affected.activity(rig, &motions, it[0], it[1]));
        let activity = summarise(parts.collect());
        findings.lock().windows.entry(key).and_modify(|window| window.activity = activity);
    }
}
