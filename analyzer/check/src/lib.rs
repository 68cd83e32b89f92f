//! Compares a trace with a baseline, or with another trace.
