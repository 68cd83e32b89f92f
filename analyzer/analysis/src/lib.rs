//! Finds buffer stalls, binding faults and mapping hazards in a trace, and profiles it.
