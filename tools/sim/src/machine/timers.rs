//! A fixed number of timers, as a tournament tree.

/// The time of a timer that is not set.
pub const NEVER: u64 = u64::MAX;

/// Node `i` holds the earlier of nodes `2i` and `2i + 1`. The second half are the timers. Each
/// node has a time in its upper half and the timer in its lower.
pub struct Timers(Vec<u128>);

#[inline]
fn entry(time: u64, timer: usize) -> u128 {
    u128::from(time) << 64 | timer as u128
}

#[inline(always)]
fn earlier(a: u128, b: u128) -> u128 {
    #[cfg(not(before_rust_1_88))]
    return std::hint::select_unpredictable(a < b, a, b);
    #[cfg(before_rust_1_88)]
    a.min(b)
}

impl Timers {
    pub fn new(count: usize) -> Self {
        let leaves = count.next_power_of_two();
        Self(
            (0..2 * leaves)
                .map(|node| entry(NEVER, node % leaves))
                .collect(),
        )
    }

    /// The earliest time and its timer. Among equals, that has the lowest index.
    #[inline]
    pub fn first(&self) -> (u64, usize) {
        ((self.0[1] >> 64) as u64, self.0[1] as u64 as usize)
    }

    /// Returns whether this changed anything.
    #[inline]
    pub fn set(&mut self, timer: usize, time: u64) -> bool {
        let (mut node, mut winner) = (self.0.len() / 2 + timer, entry(time, timer));
        if std::mem::replace(&mut self.0[node], winner) == winner {
            return false;
        }
        while node > 1 {
            let rival = self.0[node ^ 1];
            winner = earlier(rival, winner);
            node /= 2;
            self.0[node] = winner;
        }
        true
    }
}
