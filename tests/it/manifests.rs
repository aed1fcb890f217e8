//! Finding the tools of a project in its manifests.
