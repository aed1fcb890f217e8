//! `--accept all`, `--except` and `unset all`, and what a run says about the defaults that it takes.
