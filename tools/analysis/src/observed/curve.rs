//! The most of something, arrivals or work, that falls into a window of each length.

/// From a window of this length on, a curve has this value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Step {
    /// The length of a half-open window.
    pub delta: u64,
    /// The most in any such window.
    pub value: u64,
}

/// A rising step function that is zero at zero, and exact up to a horizon.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Curve {
    pub(super) steps: Vec<Step>,
    pub(super) horizon: u64,
}

impl Curve {
    /// The steps up to the horizon. Both of their fields rise strictly, and neither is zero.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// The value for a window of length `delta`. Beyond the horizon it is an upper bound: a long
    /// window is cut into whole horizons and a rest, and each piece holds no more than the most.
    pub fn at(&self, delta: u64) -> u64 {
        if delta <= self.horizon {
            return value_at(&self.steps, delta);
        }
        let whole = value_at(&self.steps, self.horizon).saturating_mul(delta / self.horizon);
        whole.saturating_add(value_at(&self.steps, delta % self.horizon))
    }

    /// Every length at which [`Self::at`] rises, in order and beyond the horizon too.
    pub fn rises(&self) -> impl Iterator<Item = u64> + '_ {
        let rounds = if self.steps.is_empty() { 0 } else { u64::MAX };
        (0..rounds)
            .flat_map(move |round| self.steps.iter().map(move |step| (round, step.delta)))
            .map_while(|(round, delta)| round.checked_mul(self.horizon)?.checked_add(delta))
    }
}

/// The value of the last step that is not beyond `delta`.
pub(super) fn value_at(steps: &[Step], delta: u64) -> u64 {
    let reached = steps.partition_point(|step| step.delta <= delta);
    steps[..reached].last().map_or(0, |step| step.value)
}
