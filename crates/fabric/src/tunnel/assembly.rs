//! Puts one sender's frames together again, and counts those that never became whole.

use std::collections::BTreeMap;

use super::datagram::Piece;

/// How many later frames may begin before one that lacks a piece is given up.
const MOST_UNFINISHED: usize = 64;

#[derive(Default)]
pub(super) struct Assembly {
    /// By frame, then by place.
    unfinished: BTreeMap<u64, BTreeMap<u8, Vec<u8>>>,
    /// How many frames are known to have been sent in full.
    sent: u64,
    finished: u64,
}

impl Assembly {
    /// The frame, if this piece completes it.
    pub fn add(&mut self, piece: Piece<'_>) -> Option<Vec<u8>> {
        let pieces = self.unfinished.entry(piece.frame).or_default();
        pieces.insert(piece.place, piece.bytes.to_vec());
        if pieces.len() < piece.of.into() {
            if self.unfinished.len() > MOST_UNFINISHED {
                self.unfinished.pop_first();
            }
            return None;
        }
        self.finished += 1;
        self.note_sent(piece.frame.saturating_add(1));
        Some(self.unfinished.remove(&piece.frame)?.into_values().collect::<Vec<_>>().concat())
    }

    pub fn note_sent(&mut self, frames: u64) {
        self.sent = self.sent.max(frames);
    }

    pub fn lost_frames(&self) -> u64 {
        self.sent.saturating_sub(self.finished)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_may_come_in_any_order_and_a_frame_that_lacks_one_is_lost() {
        let frame: Vec<u8> = (0..65_546u32).map(|at| (at % 251) as u8).collect();
        let mut assembly = Assembly::default();
        assert!(Piece::all_of(&frame, 0, 0).skip(1).all(|piece| assembly.add(piece).is_none()));
        let backwards = Piece::all_of(&frame, 1, 0).collect::<Vec<_>>().into_iter().rev();
        let whole: Vec<_> = backwards.filter_map(|piece| assembly.add(piece)).collect();
        assert_eq!((whole, assembly.lost_frames()), (vec![frame], 1));
        assembly.note_sent(5);
        assert_eq!(assembly.lost_frames(), 4);
    }
}
