//! Affinity groups (Yang).
