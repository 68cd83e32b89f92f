//! Replays a trace and compares it with what the driver answered.
