//! git, protoc, buf and plugins. Alone starts a program.
