//! Compiles and generates before and after with the project's own tools, and compares.
