//! The view model under the terminal and graphical viewers.
