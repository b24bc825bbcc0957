//! Shares very many short rounds of work among the threads.
//!
//! `rayon` lets an idle thread sleep between rounds, and in a virtual machine waking it takes as
//! long as a round.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

/// Also set when a thread panics, so that no other waits for it.
struct StopOnDrop<'a>(&'a AtomicBool);

impl Drop for StopOnDrop<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Release);
    }
}

/// `lead` gets a function that has `work` done once on each of so many blocks.
pub(crate) fn with_spin_pool<T>(
    blocks: usize,
    work: impl Fn(usize) + Sync,
    lead: impl FnOnce(&dyn Fn()) -> T,
) -> T {
    let [offered, claimed, done] = [const { AtomicUsize::new(0) }; 3];
    let is_over = AtomicBool::new(false);
    let work_while = |goes_on: &dyn Fn() -> bool| {
        while goes_on() && !is_over.load(Ordering::Acquire) {
            let claim =
                |count: usize| (count < offered.load(Ordering::Acquire)).then_some(count + 1);
            match claimed.fetch_update(Ordering::AcqRel, Ordering::Acquire, claim) {
                Ok(count) => {
                    work(count % blocks);
                    done.fetch_add(1, Ordering::AcqRel);
                }
                Err(_) => std::thread::yield_now(),
            }
        }
    };
    rayon::in_place_scope(|scope| {
        let _stop = StopOnDrop(&is_over);
        for _ in 1..rayon::current_num_threads().min(blocks / 2) {
            scope.spawn(|_| {
                let _stop = StopOnDrop(&is_over);
                work_while(&|| true);
            });
        }
        lead(&|| {
            let total = offered.fetch_add(blocks, Ordering::AcqRel) + blocks;
            work_while(&|| done.load(Ordering::Acquire) < total);
        })
    })
}
