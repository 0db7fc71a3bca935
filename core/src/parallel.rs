//! Uses all cores where there are threads. A browser has none without headers that a static host may not send.
//!
//! Rayon's iterators are compiled anew for each closure, at some 15 KB of code apiece. Here all closures share one,
//! at the price of a task and a lock for each item. So an item should be a tile or a file, and not a point.

/// The result of `work` for each item, in order.
#[cfg(not(target_family = "wasm"))]
pub fn map<T: Send, U: Send>(items: impl IntoIterator<Item = T>, work: impl Fn(T) -> U + Sync) -> Vec<U> {
    map_until(items, work, |_| false)
}

/// The same, on the one thread.
#[cfg(target_family = "wasm")]
pub fn map<T, U>(items: impl IntoIterator<Item = T>, work: impl Fn(T) -> U) -> Vec<U> {
    items.into_iter().map(work).collect()
}

/// Like [`map`], but once an item has failed no other is started.
#[cfg(not(target_family = "wasm"))]
pub fn try_map<T: Send, U: Send, E: Send>(
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> Result<U, E> + Sync,
) -> Result<Vec<U>, E> {
    map_until(items, work, Result::is_err).into_iter().collect()
}

#[cfg(not(target_family = "wasm"))]
fn map_until<T: Send, U: Send>(
    items: impl IntoIterator<Item = T>,
    work: impl Fn(T) -> U + Sync,
    is_last: fn(&U) -> bool,
) -> Vec<U> {
    fn any(count: usize, test: &(dyn Fn(usize) -> bool + Sync)) -> bool {
        use rayon::prelude::*;
        (0..count).into_par_iter().with_max_len(1).any(test)
    }
    let slots = Vec::from_iter(items.into_iter().map(|item| std::sync::Mutex::new((Some(item), None))));
    any(slots.len(), &|index| {
        let (item, result) = &mut *lock(&slots[index]);
        *result = item.take().map(&work);
        result.as_ref().is_some_and(is_last)
    });
    slots.iter().filter_map(|slot| lock(slot).1.take()).collect()
}

/// How many items [`map`] works on at once.
pub fn width() -> usize {
    #[cfg(not(target_family = "wasm"))]
    return rayon::current_num_threads();
    #[cfg(target_family = "wasm")]
    return 1;
}

/// A panic on another thread is that thread's to report.
pub fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_their_order_and_an_error_ends_the_work() {
        assert_eq!(try_map(0..1000, Ok::<_, ()>), Ok(Vec::from_iter(0..1000)));

        let started = std::sync::Mutex::new(0);
        let fail = |_| {
            *lock(&started) += 1;
            Err(())
        };
        assert_eq!(try_map(0..100_000, fail), Err::<Vec<()>, _>(()));
        assert!(*lock(&started) <= width());
    }
}
