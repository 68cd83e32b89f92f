//! The part of a long axis that is looked at, which the wheel zooms and a drag moves.

use std::ops::Range;

use egui::{Rangef, Response};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Axis {
    pub start: f64,
    pub end: f64,
}

impl From<Range<u64>> for Axis {
    fn from(range: Range<u64>) -> Self {
        let start = range.start as f64;
        Self { start, end: (range.end as f64).max(start + 1.0).max(start.next_up()) }
    }
}

impl Axis {
    pub fn length(self) -> f64 {
        self.end - self.start
    }

    pub fn contains(self, value: u64) -> bool {
        (self.start..self.end).contains(&(value as f64))
    }

    /// The whole numbers that are at least partly in sight.
    pub fn whole(self) -> Range<u64> {
        self.start as u64..self.end.ceil() as u64
    }

    /// Where a value lies when the axis runs from `screen.min` to `screen.max`. One far outside is
    /// brought nearer, since `f32` could not hold it.
    pub fn place(self, value: f64, screen: Rangef) -> f32 {
        screen.min
            + ((value - self.start) / self.length()).clamp(-4.0, 5.0) as f32
                * (screen.max - screen.min)
    }

    pub fn value(self, place: f32, screen: Rangef) -> f64 {
        self.start + f64::from((place - screen.min) / (screen.max - screen.min)) * self.length()
    }

    /// Magnifies around `pivot` and moves by `shift`, both in points, staying inside `all`.
    pub fn moved(self, screen: Rangef, (pivot, zoom, shift): (f32, f32, f32), all: Self) -> Self {
        const LEAST_LENGTH: f64 = 4.0;
        let length = (self.length() / f64::from(zoom)).max(LEAST_LENGTH).min(all.length());
        let pivot = self.value(pivot, screen);
        let start = pivot
            - (pivot - self.start) * length / self.length()
            - f64::from(shift / (screen.max - screen.min)) * length;
        let start = start.min(all.end - length).max(all.start);
        Self { start, end: start + length }
    }

    /// Follows the pointer along a horizontal axis. Says whether it moved.
    pub fn steer(&mut self, response: &Response, screen: Rangef, all: Self) -> bool {
        let Some(pointer) = response.hover_pos().or(response.interact_pointer_pos()) else {
            return false;
        };
        let wheel = response.ctx.input(|input| input.smooth_scroll_delta);
        let (zoom, shift) = ((wheel.y / 200.0).exp(), response.drag_delta().x + wheel.x);
        let moves = zoom != 1.0 || shift != 0.0;
        if moves {
            *self = self.moved(screen, (pointer.x, zoom, shift), all);
        }
        moves
    }

    /// The multiples of `step` that are in sight.
    pub fn ticks(self, step: u64) -> impl Iterator<Item = u64> {
        let first = (self.start / step as f64).ceil() as u64;
        (first..=(self.end / step as f64) as u64)
            .take(200)
            .map(move |tick| tick.saturating_mul(step))
    }
}

/// The least of 1, 2, 5, 10, 20 and so on that is no less than `least`.
pub fn round_step(least: f64) -> u64 {
    let steps = (0..19).flat_map(|power| [1, 2, 5].map(|digit| digit * 10u64.pow(power)));
    steps.into_iter().find(|&step| step as f64 >= least).unwrap_or(u64::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn zooms_around_the_pointer_and_stays_inside_the_whole() {
        let (all, screen) = (Axis::from(0..1000), Rangef::new(0.0, 100.0));
        let near = all.moved(screen, (25.0, 2.0, 0.0), all);
        assert_eq!(near, Axis::from(125..625));
        assert_eq!(near.moved(screen, (0.0, 1.0, 90.0), all), Axis::from(0..500));
        assert_eq!(near.moved(screen, (99.0, 0.01, 0.0), all), all);
    }
}
