//! The GL state machine: validates and applies each call of a trace.
