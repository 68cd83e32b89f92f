//! The graphical viewer.
