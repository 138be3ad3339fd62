//! How a proxy divides its storage between origins (equations 4 and 5).

use cachebed_units::ByteSize;

/// An origin's case for room.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Claim {
    /// R: the bytes a second that the proxy's clients ask of it.
    pub rate: f64,
    /// Its most popular b bytes would serve 1 − e^(−λb) of that.
    pub lambda: f64,
    /// It can use no more than this.
    pub offered: ByteSize,
}

impl Claim {
    /// The logarithm of what its first byte saves.
    fn worth(self) -> f64 {
        self.lambda.ln() + self.rate.ln()
    }

    /// Equation 4, where `price` is ln(k ΣR).
    fn room_at(self, price: f64) -> f64 {
        ((self.worth() - price) / self.lambda).clamp(0.0, self.offered.0 as f64)
    }
}

/// The shares of `room` that serve the most bytes.
///
/// Equation 5 gives the price at which the shares fill the room, but only if none is held at zero
/// or at its offer. Searching for that price covers those cases too.
pub(super) fn split(room: ByteSize, claims: &[Claim]) -> Vec<ByteSize> {
    let all_taken = |claim: &Claim| claim.worth() - claim.lambda * claim.offered.0 as f64;
    let mut low = claims.iter().map(all_taken).fold(f64::MAX, f64::min) - 1.0;
    let mut high = claims.iter().map(|claim| claim.worth()).fold(f64::MIN, f64::max);
    for _ in 0..100 {
        let price = low.midpoint(high);
        match claims.iter().map(|claim| claim.room_at(price)).sum::<f64>() > room.0 as f64 {
            true => low = price,
            false => high = price,
        }
    }
    let mut left = room.0;
    let rounded = claims.iter().map(|claim| {
        let share = (claim.room_at(high).round() as u64).min(left);
        left -= share;
        ByteSize(share)
    });
    rounded.collect()
}

#[cfg(test)]
mod tests;
