//! The SQLite index of a trace.
