//! `--prove` and `verify --against`.
