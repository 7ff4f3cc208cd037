//! Tells from a master's writes where its scans end, in whatever order it writes its stations.
//!
//! A *slot* is one area of one station. A scan is over once it has written every slot that the scan
//! before wrote, or when it writes one of them again.

use std::collections::{BTreeMap, BTreeSet};

/// `S` tells the stations apart. The sets hold a slot as its *rank*, which counts the slots in the
/// order in which they were first written.
#[derive(Debug)]
pub(super) struct Scans<S> {
    ranks: BTreeMap<(S, u32), usize>,
    /// The station of each rank.
    stations: Vec<S>,
    /// The slots of the last scan.
    known: BTreeSet<usize>,
    /// The slots of this scan.
    written: BTreeSet<usize>,
    /// The stations that have failed in this scan, since the last good write.
    failed: BTreeSet<S>,
    /// Writes may have gone by unseen, so the next one may be from the middle of a scan.
    has_lost_track: bool,
}

impl<S> Default for Scans<S> {
    fn default() -> Self {
        Self {
            ranks: BTreeMap::new(),
            stations: Vec::new(),
            known: BTreeSet::new(),
            written: BTreeSet::new(),
            failed: BTreeSet::new(),
            has_lost_track: false,
        }
    }
}

impl<S: Copy + Ord> Scans<S> {
    /// Call this before a write is served. Returns true if it shows that the scan before is over.
    pub(super) fn begin_write(&mut self, station: S, area: u32) -> bool {
        let rank = self.ranks.get(&(station, area));
        let is_repeated = rank.is_some_and(|rank| self.written.contains(rank));
        if is_repeated {
            self.end_scan();
        }
        is_repeated
    }

    /// Call this after a write has been served. Returns true if it has ended its scan.
    pub(super) fn finish_write(&mut self, station: S, area: u32) -> bool {
        let rank = *self.ranks.entry((station, area)).or_insert_with(|| {
            self.stations.push(station);
            self.stations.len() - 1
        });
        self.failed.clear();
        if std::mem::take(&mut self.has_lost_track) && self.known.contains(&rank) {
            self.written.extend(self.known.range(..rank));
        }
        let is_latecomer =
            self.written.is_empty() && self.known.last().is_some_and(|&last| rank > last);
        if is_latecomer {
            self.known.insert(rank);
            return false;
        }
        self.written.insert(rank);
        let is_complete = self.known.is_subset(&self.written);
        if is_complete {
            self.end_scan();
        }
        is_complete
    }

    /// Notes a failed request or a refused connection. Returns true if it has ended a scan.
    pub(super) fn fail(&mut self, station: S) -> bool {
        if self.known.is_empty() {
            // No write has come through yet, so a scan begins where a station fails again.
            let begins_scan = self.failed.is_empty() || self.failed.contains(&station);
            if begins_scan {
                self.failed.clear();
            }
            self.failed.insert(station);
            return begins_scan;
        }
        self.failed.insert(station);
        let have_all_failed =
            self.known.iter().all(|&rank| self.failed.contains(&self.stations[rank]));
        if have_all_failed {
            self.written.clear();
            self.failed.clear();
        }
        have_all_failed
    }

    /// Forgets how far this scan has come, and keeps which slots a scan has.
    pub(super) fn lose_track(&mut self) {
        self.written.clear();
        self.failed.clear();
        self.has_lost_track = true;
    }

    fn end_scan(&mut self) {
        std::mem::swap(&mut self.known, &mut self.written);
        self.written.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Plays a master. A small letter is a write to that station, a digit one to that area of station
    /// `a`, a capital a failure, and `~` a pause. Returns the same with a `|` wherever time passes.
    fn play(script: &str) -> String {
        let mut scans = Scans::default();
        let mut result = String::new();
        for step in script.chars().filter(|&step| step != '|') {
            let ends_scan = if step == '~' {
                scans.lose_track();
                false
            } else if step.is_ascii_uppercase() {
                scans.fail(step.to_ascii_lowercase())
            } else {
                let (station, area) = step.to_digit(10).map_or((step, 0), |area| ('a', area));
                result.extend(scans.begin_write(station, area).then_some('|'));
                scans.finish_write(station, area)
            };
            result.push(step);
            result.extend(ends_scan.then_some('|'));
        }
        result
    }

    #[track_caller]
    fn check(script: &str) {
        assert_eq!(play(script), script);
    }

    #[test]
    fn each_write_to_the_only_station_is_a_scan() {
        check("a|a|a|");
    }

    #[test]
    fn from_the_second_scan_on_all_stations_are_written_in_one_cycle() {
        check("a|bcabc|abc|");
    }

    #[test]
    fn the_order_of_a_scan_may_change() {
        check("a|bccab|bac|cba|");
    }

    #[test]
    fn two_areas_of_one_station_are_one_scan() {
        check("1|212|12|");
    }

    #[test]
    fn a_station_may_drop_out_and_come_back() {
        check("a|bcabc|bc|bc|abc|abc|");
        check("a|bcabc|ac|ac|abc|abc|");
        check("a|bcabc|ab|ab|cabc|");
    }

    #[test]
    fn failures_end_a_scan_only_once_all_known_stations_have_failed() {
        check("a|A|A|a|");
        check("a|bab|AB|AB|ab|");
        check("a|bab|Ab|b|Ab|");
        check("a|Ba|Ba|");
    }

    #[test]
    fn stations_that_are_off_from_the_start_fail_once_a_scan() {
        check("A|BCA|BCa|bcabc|");
    }

    #[test]
    fn after_a_pause_the_scans_end_where_they_did() {
        check("a|bcabc|a~abc|abc|");
        check("a|bcabc|~bc|abc|");
    }

    #[test]
    fn n_scans_are_n_periods_whichever_stations_they_write() {
        let scans = ["a", "b", "c", "ab", "ac", "bc", "abc"];
        for first in scans {
            for second in scans.iter().filter(|scan| scan.contains(|it| first.contains(it))) {
                let script = "abc".repeat(2) + &first.repeat(3) + &second.repeat(3);
                assert_eq!(play(&script).matches('|').count(), 8, "{}", play(&script));
            }
        }
    }
}
