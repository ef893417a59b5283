//! Newer syntax into that of an older edition of ECMAScript.

use deno_ast::swc::ast::Program;
use deno_ast::swc::common::Mark;
use swc_ecma_transforms_compat as compat;

/// The newest edition whose syntax has a pass.
pub(super) const NEWEST: u32 = 2022;

/// `program` has its scope analysis, in which globals have the mark `unresolved`.
pub(super) fn downlevel(program: &mut Program, year: u32, unresolved: Mark) {
    super::private_in::lower(program);
    program.mutate(compat::es2022(Default::default(), unresolved));
    if year < 2021 {
        program.mutate(compat::es2021());
    }
    if year < 2020 {
        program.mutate(compat::es2020(Default::default(), unresolved));
    }
    if year < 2019 {
        program.mutate(compat::es2019());
    }
    // Only the pass for async functions knows the async generators of 2018.
    if year < 2018 {
        program.mutate((compat::es2018(Default::default()), compat::es2017(Default::default(), unresolved)));
    }
    if year < 2016 {
        program.mutate(compat::es2016());
    }
}
