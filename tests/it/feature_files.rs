//! A pin never breaks the build: feature files that the project's compiler lacks, or that break another language.
