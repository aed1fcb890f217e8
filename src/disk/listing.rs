//! Lists a repository for the files that say how it is built.
