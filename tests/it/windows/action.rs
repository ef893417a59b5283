//! The Action's script in MSYS2's bash, which is the one that Git for Windows has.
//! That bash cannot fork under Wine 8, so the script is given `d2n-path` and installs nothing.

use super::{built, windows_path};
use crate::harness::servers::verdaccio;
use crate::harness::{Sandbox, probe, repository, tool};

#[test]
#[ignore = "needs Wine"]
fn it_ships_and_a_summary_that_looks_like_a_path_stays_text() {
    let mut sandbox = Sandbox::online();
    sandbox.copy(&probe("windows.exe"), "dist/win/tool.exe");
    sandbox.copy(&probe("glibc"), "dist/linux/tool");
    let action = sandbox.yaml(repository().join("action.yml"));
    for variable in action["runs"]["steps"][0]["env"]
        .as_object()
        .unwrap()
        .keys()
    {
        sandbox.set(variable, "");
    }
    let name = sandbox.name.clone();
    let summary = "/bin/ls, but faster";
    for (variable, value) in [
        ("INPUT_COMMAND", "ship"),
        ("INPUT_NAME", &name),
        ("INPUT_VERSION", "1.0.0"),
        ("INPUT_SUMMARY", summary),
        (
            "INPUT_ARTIFACTS",
            "dist\\win\\*.exe \r\n  linux-x64:./dist/linux/tool\r\n",
        ),
        ("INPUT_D2N_PATH", &windows_path(&built("bin/d2n.exe"))),
        ("INPUT_NPM_REGISTRY", &verdaccio().url),
        // This bash would also rewrite the paths in the harness's own variables.
        ("MSYS2_ENV_CONV_EXCL", "npm_config_;WINE_GIT_SCRIPT"),
        ("GITHUB_ACTIONS", "true"),
        ("GITHUB_OUTPUT", &windows_path(&sandbox.outside("output"))),
    ] {
        sandbox.set(variable, value);
    }

    let bash = tool("m2-bash/Library/usr/bin/bash.exe");
    let script = windows_path(repository().join("action/run.sh").to_str().unwrap());
    sandbox.wine(&format!("{bash} '{script}'")).ok();
    assert!(sandbox.read("../output").starts_with("status=published\n"));
    let root = &verdaccio().packument(&name)["versions"]["1.0.0"];
    assert_eq!(root["description"], summary);
    assert_eq!(root["optionalDependencies"].as_object().unwrap().len(), 2);
}
