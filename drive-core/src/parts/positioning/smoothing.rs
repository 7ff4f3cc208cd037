//! Jerk limitation: the moving average of a linear profile over the jerk time. That lengthens each
//! move by just this time, and raises neither its speed nor its acceleration (IPOSplus
//! manual 12.2.5).

#[derive(Debug, Clone, PartialEq, Default)]
pub(super) struct Smoothing {
    /// The distance of each recent cycle. It is empty while the jerk is not limited.
    steps: Vec<f64>,
    oldest: usize,
    sum: f64,
    /// The distance that has entered the average and not yet left it.
    pending: f64,
    /// The cycles until the last movement has left `steps`.
    busy_ms: usize,
}

impl Smoothing {
    pub(super) fn start(&mut self, ms: usize, speed: f64) {
        self.steps.clear();
        self.steps.resize(ms, speed);
        self.oldest = 0;
        self.sum = speed * ms as f64;
        self.pending = self.sum / 2.0;
        self.busy_ms = if speed == 0.0 { 0 } else { ms };
    }

    pub(super) fn pending(&self) -> f64 {
        self.pending
    }

    pub(super) fn speed(&self) -> Option<f64> {
        (!self.steps.is_empty()).then(|| self.sum / self.steps.len() as f64)
    }

    pub(super) fn is_quiet(&self) -> bool {
        self.busy_ms == 0
    }

    pub(super) fn step(&mut self, moved: f64) {
        let (Some(before), length) = (self.speed(), self.steps.len()) else { return };
        self.sum += moved - std::mem::replace(&mut self.steps[self.oldest], moved);
        self.oldest = (self.oldest + 1) % length;
        self.pending += moved - (before + self.sum / length as f64) / 2.0;
        self.busy_ms = if moved == 0.0 { self.busy_ms.saturating_sub(1) } else { length };
        if self.is_quiet() {
            self.sum = 0.0;
            self.pending = 0.0;
        }
    }
}
