//! Dissemination by the origin (Bestavros).
