//! Shares numbered jobs out among threads.

use std::sync::atomic::{AtomicUsize, Ordering};

/// The jobs that one thread begins with. It has a cache line to itself.
#[derive(Debug)]
#[repr(align(128))]
struct ThreadJobs {
    next: AtomicUsize,
    end: usize,
}

impl ThreadJobs {
    fn take(&self) -> Option<usize> {
        Some(self.next.fetch_add(1, Ordering::Relaxed)).filter(|&job| job < self.end)
    }
}

/// Does each of `count` jobs once, on at most `threads` threads.
///
/// A thread does its own run of jobs before it helps the others. So from call to call, a job's data
/// mostly stay in the cache of one core.
pub(super) fn share_out(count: usize, threads: usize, job: impl Fn(usize) + Sync) {
    if threads.min(count) <= 1 {
        return (0..count).for_each(job);
    }
    let threads = threads.min(count).min(rayon::current_num_threads());
    let start = |thread: usize| thread * count / threads;
    let share = |thread: usize| ThreadJobs { next: start(thread).into(), end: start(thread + 1) };
    let shares: Vec<_> = (0..threads).map(share).collect();
    let work = |thread: usize| {
        for share in shares.iter().cycle().skip(thread).take(threads) {
            std::iter::from_fn(|| share.take()).for_each(&job);
        }
    };
    // This thread works too, so that the jobs need not wait for another to wake.
    rayon::in_place_scope(|scope| {
        for thread in 1..threads {
            scope.spawn(move |_| work(thread));
        }
        work(0);
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_job_is_done_once_on_any_number_of_threads() {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(5).build().unwrap();
        for count in 0..12 {
            for threads in 0..8 {
                let done: Vec<_> = (0..count).map(|_| AtomicUsize::new(0)).collect();
                let job = |number: usize| _ = done[number].fetch_add(1, Ordering::Relaxed);
                pool.install(|| share_out(count, threads, job));
                let done: Vec<_> = done.into_iter().map(AtomicUsize::into_inner).collect();
                assert_eq!(done, vec![1; count], "on {threads} threads");
            }
        }
    }
}
