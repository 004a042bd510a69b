//! Threads that live for one call, give the same result in any number, and can be stopped.

use crate::failure::{without_panic, Failure, Fallible};
use rayon::prelude::*;
use std::cell::Cell;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{channel, RecvTimeoutError};
use std::time::{Duration, Instant};

/// A pass over a long vector takes this many elements at a time.
pub const SPAN: usize = 1 << 15;

/// The handle through which running work spreads over the threads and learns of an interrupt.
#[derive(Default)]
pub struct Workers {
    stopped: AtomicBool,
    steps: AtomicUsize,
    alone: bool,
    /// Whether the work runs on the calling thread, which then polls its `WATCH` in `check`.
    polls: bool,
}

const POLLING: Duration = Duration::from_millis(100);

/// The question whether to stop, and when it was last asked.
type Watch = (Box<dyn Fn(usize) -> bool>, Instant);

thread_local! {
    static WATCH: Cell<Option<Watch>> = const { Cell::new(None) };
}

impl Workers {
    /// For work that is too short to repay a pool, and that spreads only through `map` and `each`.
    pub fn alone() -> Self {
        Self { alone: true, ..Self::default() }
    }

    pub fn check(&self) -> Fallible<()> {
        if let Some((interrupted, mut asked)) = self.polls.then(|| WATCH.take()).flatten() {
            if asked.elapsed() >= POLLING {
                self.poll(&interrupted);
                asked = Instant::now();
            }
            WATCH.set(Some((interrupted, asked)));
        }
        if self.stopped.load(Ordering::Relaxed) {
            Err(Failure::Interrupted)
        } else {
            Ok(())
        }
    }

    fn poll(&self, interrupted: &impl Fn(usize) -> bool) {
        if interrupted(self.steps.swap(0, Ordering::Relaxed)) {
            self.stopped.store(true, Ordering::Relaxed);
        }
    }

    /// Reports the last steps of finished work, and gives its result unless it was stopped.
    fn finish<T>(&self, interrupted: &impl Fn(usize) -> bool, result: Fallible<T>) -> Fallible<T> {
        if self.steps.load(Ordering::Relaxed) > 0 {
            self.poll(interrupted);
        }
        self.check().and(result)
    }

    /// Counts one finished step of the work, for a progress bar.
    pub fn advance(&self) {
        self.steps.fetch_add(1, Ordering::Relaxed);
    }

    /// Applies `task` to every item, and returns the results in the items' order.
    pub fn map<I: Sync, T: Send>(
        &self,
        items: &[I],
        task: impl Fn(&I) -> Fallible<T> + Sync,
    ) -> Fallible<Vec<T>> {
        if self.alone {
            return items.iter().map(|item| self.check().and_then(|()| task(item))).collect();
        }
        // A thread that is held up must leave its items to the others.
        items
            .par_iter()
            .with_max_len(items.len().div_ceil(256))
            .map(|item| self.check().and_then(|()| task(item)))
            .collect()
    }

    /// Hands every item to `task`.
    pub fn each<I: Send>(&self, items: Vec<I>, task: impl Fn(I) + Sync) -> Fallible<()> {
        if self.alone {
            return items.into_iter().try_for_each(|item| self.check().map(|()| task(item)));
        }
        items.into_par_iter().try_for_each(|item| self.check().map(|()| task(item)))
    }

    /// The results of `task` on the spans of `0..count`, in their order.
    pub fn over_spans<T: Send>(
        &self,
        count: usize,
        task: impl Fn(Range<usize>) -> T + Sync,
    ) -> Fallible<Vec<T>> {
        let starts: Vec<usize> = (0..count).step_by(SPAN).collect();
        self.map(&starts, |&start| Ok(task(start..count.min(start + SPAN))))
    }

    /// Whether `test` holds on every span of `0..count`. It is spared the spans after one that fails.
    pub fn all_spans(
        &self,
        count: usize,
        test: impl Fn(Range<usize>) -> bool + Sync,
    ) -> Fallible<bool> {
        let holds = AtomicBool::new(true);
        self.over_spans(count, |span| {
            if holds.load(Ordering::Relaxed) && !test(span) {
                holds.store(false, Ordering::Relaxed);
            }
        })?;
        Ok(holds.into_inner())
    }

    /// Hands each span of `out` to `task`, with its places.
    pub fn fill<T: Send>(
        &self,
        out: &mut [T],
        task: impl Fn(Range<usize>, &mut [T]) + Sync,
    ) -> Fallible<()> {
        self.each(out.chunks_mut(SPAN).enumerate().collect(), |(number, out)| {
            task(number * SPAN..number * SPAN + out.len(), out)
        })
    }
}

/// `Workers::each` for short work far from a call's `Workers`. It uses the pool that this thread is in, if any.
pub fn each_at_hand<I: Send>(items: Vec<I>, task: impl Fn(I) + Sync) {
    let workers = Workers { alone: rayon::current_thread_index().is_none(), ..Workers::default() };
    workers.each(items, task).expect("nothing can stop these workers");
}

/// Runs `work` while this thread polls `interrupted` with the steps finished since it last did.
pub fn run<T: Send>(
    threads: usize,
    interrupted: impl Fn(usize) -> bool + 'static,
    work: impl FnOnce(&Workers) -> Fallible<T> + Send,
) -> Fallible<T> {
    keep_freed_memory();
    if threads > 1 {
        return run_in_pool(threads, interrupted, work);
    }
    let workers = Workers { alone: true, polls: true, ..Workers::default() };
    let outer = WATCH.replace(Some((Box::new(interrupted), Instant::now())));
    let result = without_panic(|| work(&workers));
    match WATCH.replace(outer) {
        Some((interrupted, _)) => workers.finish(&interrupted, result),
        None => result,
    }
}

/// glibc returns freed memory to the system, where the next evaluation must fetch it page by page, until it has once
/// been asked for a large block. From then on it keeps up to twice that much. The block is never touched.
fn keep_freed_memory() {
    static ONCE: std::sync::Once = std::sync::Once::new();
    ONCE.call_once(|| {
        let mut block = Vec::<u8>::new();
        let _ = block.try_reserve_exact(30 << 20);
        drop(std::hint::black_box(block));
    });
}

/// The pool is joined before returning: one that outlived the call would hang in a forked child.
fn run_in_pool<T: Send>(
    threads: usize,
    interrupted: impl Fn(usize) -> bool,
    work: impl FnOnce(&Workers) -> Fallible<T> + Send,
) -> Fallible<T> {
    let workers = &Workers::default();
    let supervise = |pool: &rayon::ThreadPool| {
        let (sender, receiver) = channel();
        pool.in_place_scope(|scope| {
            scope.spawn(move |_| {
                let _ = sender.send(without_panic(|| work(workers)));
            });
            loop {
                match receiver.recv_timeout(POLLING) {
                    Ok(result) => return workers.finish(&interrupted, result),
                    Err(RecvTimeoutError::Timeout) => workers.poll(&interrupted),
                    Err(RecvTimeoutError::Disconnected) => {
                        return Err(Failure::Internal("a computation failed".into()))
                    }
                }
            }
        })
    };
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build_scoped(|thread| thread.run(), supervise)
        .map_err(|error| Failure::Limit(format!("Could not start {threads} threads: {error}.")))?
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_interrupt_stops_endless_work() {
        for threads in [1, 2] {
            let endless = |workers: &Workers| loop {
                workers.check()?;
            };
            assert_eq!(run::<()>(threads, |_| true, endless), Err(Failure::Interrupted));
        }
    }

    #[test]
    fn a_panic_becomes_a_value() {
        for threads in [1, 2] {
            let result: Fallible<()> = run(threads, |_| false, |_| panic!("on purpose"));
            assert_eq!(result, Err(Failure::Internal("on purpose".into())));
        }
    }

    #[test]
    fn one_thread_is_the_callers_own() {
        let caller = std::thread::current().id();
        let here = |_| assert_eq!(std::thread::current().id(), caller);
        let work = |workers: &Workers| {
            each_at_hand(vec![(); 9], here);
            workers.each(vec![(); 9], here)
        };
        assert_eq!(run(1, |_| false, work), Ok(()));
    }
}
