//! Launches a program and writes its GL calls to a trace.
