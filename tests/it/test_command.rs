//! `--test COMMAND`: the project's own command judges a change.
