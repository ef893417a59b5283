//! Other tools' settings, turned into jobs for d2n's compiler.

pub(crate) mod dnt;
mod project;
mod tsconfig;
mod unused_options;

pub(crate) use project::build_project;
