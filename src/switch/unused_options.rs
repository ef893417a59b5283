//! The `compilerOptions` that d2n does not follow. A misspelt one would else change the output unnoticed.

use serde_json::{Map, Value};

use crate::compile::checker_options;
use crate::error::closest;
use crate::progress::Progress;

/// Besides those that go to the checker.
const FOLLOWED: &str = "allowJs baseUrl composite declaration declarationDir declarationMap emitDeclarationOnly \
    inlineSourceMap inlineSources jsx jsxImportSource newLine noCheck noEmit outDir rootDir sourceMap target";

/// d2n always behaves as if they were on, or they concern only how `tsc` goes about its work.
const NEEDLESS: &str = "allowArbitraryExtensions allowImportingTsExtensions allowSyntheticDefaultImports alwaysStrict \
    assumeChangesOnlyAffectDirectDependencies diagnostics esModuleInterop extendedDiagnostics \
    forceConsistentCasingInFileNames ignoreDeprecations importHelpers incremental isolatedModules moduleDetection \
    noEmitOnError plugins preserveWatchOutput pretty resolveJsonModule rewriteRelativeImportExtensions \
    skipDefaultLibCheck tsBuildInfoFile useDefineForClassFields";

/// Real options, which are no misspelling of a followed one.
const UNFOLLOWED: &str = "allowUmdGlobalAccess downlevelIteration emitBOM erasableSyntaxOnly isolatedDeclarations \
    mapRoot moduleSuffixes noEmitHelpers noLib noResolve noUncheckedSideEffectImports preserveConstEnums \
    preserveSymlinks rootDirs sourceRoot";

pub(super) fn warn_of_unused(options: &Map<String, Value>, progress: &Progress) {
    let known = || checker_options().chain([FOLLOWED, NEEDLESS].into_iter().flat_map(str::split_whitespace));
    for (key, value) in options.iter().filter(|(key, _)| known().all(|known| known != *key)) {
        let is_real = UNFOLLOWED.split_whitespace().any(|real| real == key);
        if is_real && *value == false {
            continue;
        }
        let guess = closest(key, known()).filter(|_| !is_real).map(|guess| format!("; did you mean `{guess}`?"));
        progress.warn(format!("the compiler option `{key}` has no effect in d2n{}", guess.unwrap_or_default()));
    }
}
