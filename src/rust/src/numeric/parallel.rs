//! Threads that live for one loop, give the same result in any number, and can be stopped.
//!
//! The calling thread works too. A pool whose caller only waits often starts two threads on one core, which loses the
//! whole gain on work of a few milliseconds; and one that outlived the call would hang in a forked child.

use super::memory::keep_freed_memory;
use crate::failure::{without_panic, Failure, Fallible};
use std::cell::Cell;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicUsize, Ordering};
use std::sync::Mutex;
use std::thread;
use std::time::{Duration, Instant};

/// A pass over a long vector takes this many elements at a time.
pub const SPAN: usize = 1 << 15;

/// The handle through which running work spreads over the threads and learns of an interrupt.
pub struct Workers {
    stopped: AtomicBool,
    steps: AtomicUsize,
    /// How many more threads may start.
    spare: AtomicIsize,
    /// Whether these are the workers of `run`, whose caller polls its `WATCH` in `check`.
    polls: bool,
}

const POLLING: Duration = Duration::from_millis(100);

/// The question whether to stop, and when it was last asked.
type Watch = (Box<dyn Fn(usize) -> bool>, Instant);

thread_local! {
    static WATCH: Cell<Option<Watch>> = const { Cell::new(None) };
}

impl Workers {
    pub fn new(threads: usize) -> Self {
        let (stopped, steps, polls) = Default::default();
        Self { stopped, steps, spare: AtomicIsize::new(threads.max(1) as isize - 1), polls }
    }

    /// For work that is too short to repay a thread.
    pub fn alone() -> Self {
        Self::new(1)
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
        let mut shares: Vec<_> =
            items.chunks(items.len().div_ceil(256).max(1)).map(|own| (own, Vec::new())).collect();
        self.spread(shares.iter_mut().collect(), |(items, results)| {
            results.reserve_exact(items.len());
            items.iter().try_for_each(|item| {
                self.check().and_then(|()| task(item)).map(|own| results.push(own))
            })
        })?;
        Ok(shares.into_iter().flat_map(|(_, results)| results).collect())
    }

    /// Hands every item to `task`.
    pub fn each<I: Send>(&self, items: Vec<I>, task: impl Fn(I) + Sync) -> Fallible<()> {
        self.spread(items, |item| self.check().map(|()| task(item)))
    }

    /// Threads take the items in turn. More join whenever there are any to spare, so loops may be nested. Of several
    /// failures, the first item's is returned.
    fn spread<I: Send>(
        &self,
        items: Vec<I>,
        task: impl Fn(I) -> Fallible<()> + Sync,
    ) -> Fallible<()> {
        let queue = Mutex::new((items.into_iter().enumerate(), None::<(usize, Failure)>));
        let queued = || queue.lock().expect("no holder panics");
        let next = || {
            let (items, failure) = &mut *queued();
            items.next().filter(|_| failure.is_none())
        };
        let work = |(place, item): (usize, I)| {
            if let Err(own) = without_panic(|| task(item)) {
                let failure = &mut queued().1;
                if !failure.as_ref().is_some_and(|first| first.0 < place) {
                    *failure = Some((place, own));
                }
            }
        };
        let (owner, helping) = (thread::current(), AtomicUsize::new(0));
        let help = || {
            std::iter::from_fn(next).for_each(work);
            self.spare.fetch_add(1, Ordering::Relaxed);
            helping.fetch_sub(1, Ordering::Release);
            owner.unpark();
        };
        thread::scope(|scope| {
            let mut helpers = Vec::new();
            while let Some(item) = next() {
                while self.take_spare(|| queued().0.len() > helping.load(Ordering::Relaxed)) {
                    helping.fetch_add(1, Ordering::Relaxed);
                    // A thread that the system refuses is not asked for again.
                    match thread::Builder::new().spawn_scoped(scope, help) {
                        Ok(helper) => helpers.push(helper),
                        Err(_) => _ = helping.fetch_sub(1, Ordering::Relaxed),
                    }
                }
                work(item);
            }
            self.wait_for(&helping);
            helpers.into_iter().for_each(|helper| drop(helper.join()));
        });
        let failure = queued().1.take();
        failure.map_or(Ok(()), |(_, failure)| Err(failure))
    }

    pub fn has_spare(&self) -> bool {
        self.spare.load(Ordering::Relaxed) > 0
    }

    fn take_spare(&self, is_wanted: impl Fn() -> bool) -> bool {
        let take = |spare: isize| (spare > 0 && is_wanted()).then_some(spare - 1);
        self.spare.fetch_update(Ordering::Relaxed, Ordering::Relaxed, take).is_ok()
    }

    /// While this thread waits, another may start in its place.
    fn wait_for(&self, helping: &AtomicUsize) {
        if helping.load(Ordering::Acquire) > 0 {
            self.spare.fetch_add(1, Ordering::Relaxed);
            while helping.load(Ordering::Acquire) > 0 {
                thread::park_timeout(POLLING);
                let _ = self.check();
            }
            self.spare.fetch_sub(1, Ordering::Relaxed);
        }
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

/// Runs `work` while this thread polls `interrupted` with the steps finished since it last did.
pub fn run<T>(
    threads: usize,
    interrupted: impl Fn(usize) -> bool + 'static,
    work: impl FnOnce(&Workers) -> Fallible<T>,
) -> Fallible<T> {
    keep_freed_memory();
    let workers = Workers { polls: true, ..Workers::new(threads) };
    let outer = WATCH.replace(Some((Box::new(interrupted), Instant::now())));
    let result = without_panic(|| work(&workers));
    match WATCH.replace(outer) {
        Some((interrupted, _)) => workers.finish(&interrupted, result),
        None => result,
    }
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
    fn an_interrupt_reaches_a_helper_while_the_caller_waits() {
        let (caller, has_started) = (thread::current().id(), AtomicBool::new(false));
        let work = |workers: &Workers| {
            workers.map(&[(); 2], |()| {
                while thread::current().id() != caller {
                    has_started.store(true, Ordering::Relaxed);
                    workers.check()?;
                }
                while !has_started.load(Ordering::Relaxed) {
                    thread::yield_now();
                }
                Ok(())
            })
        };
        assert_eq!(run(2, |_| true, work), Err(Failure::Interrupted));
    }

    #[test]
    fn nested_loops_keep_their_order_and_return_their_threads() {
        for threads in [1, 2, 7] {
            let (workers, sizes) = (Workers::new(threads), [3, 0, 900, 1, 40]);
            let inner = |&size: &usize| workers.map(&Vec::from_iter(0..size), |i| Ok(i * size));
            let expected = sizes.map(|size| Vec::from_iter((0..size).map(|i| i * size)));
            assert_eq!(workers.map(&sizes, inner), Ok(expected.to_vec()));
            assert_eq!(workers.spare.into_inner(), threads as isize - 1);
        }
    }

    #[test]
    fn the_first_failure_is_returned_on_any_number_of_threads() {
        for threads in [1, 2, 7] {
            let fail = |&i: &usize| if i % 50 == 49 { panic!("{i}") } else { Ok(()) };
            let result = Workers::new(threads).map(&Vec::from_iter(0..2000), fail);
            assert_eq!(result, Err(Failure::Internal("49".into())));
        }
    }
}
