//! One file for each build system: text in, evidence out.
