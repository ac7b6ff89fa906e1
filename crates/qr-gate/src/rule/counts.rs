//! Arithmetic on the number present of each class.

/// The number present in all.
#[inline]
pub(super) fn total(counts: &[u32]) -> u64 {
    counts.iter().copied().map(u64::from).sum()
}

/// `Σ width × count`.
#[inline]
pub fn level_of(widths: &[u32], counts: &[u32]) -> u64 {
    let held = widths.iter().zip(counts).map(|(&width, &n)| u64::from(width) * u64::from(n));
    held.fold(0, u64::saturating_add)
}

/// Whether `a` has at most as many of each class as `b`.
#[inline]
pub fn is_below(a: &[u32], b: &[u32]) -> bool {
    a.iter().zip(b).all(|(a, b)| a <= b)
}

/// Calls `read` on `counts + e_class`, built on the stack.
#[inline]
pub fn with_one_more<T>(counts: &[u32], class: usize, read: impl FnOnce(&[u32]) -> T) -> T {
    let fill = |next: &mut [u32]| {
        next.iter_mut()
            .zip(counts)
            .enumerate()
            .for_each(|(k, (next, &count))| *next = count.saturating_add((k == class).into()));
        read(&next[..counts.len()])
    };
    match counts.len() {
        ..=8 => fill(&mut [0; 8]),
        9..=512 => fill(&mut [0; 512]),
        n => fill(&mut vec![0; n]),
    }
}
