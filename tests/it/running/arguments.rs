//! `[arguments]`: a command's fixed leading arguments.

use crate::harness::{Sandbox, node, probe};

const COMMAND: &str = "global/bin/{name}";

fn installed(arguments: &str) -> Sandbox {
    let sandbox = Sandbox::online();
    sandbox.write(
        "d2n.toml",
        format!("[arguments]\n{} = {arguments}", sandbox.name),
    );
    sandbox
        .run(&format!(
            "d2n npm --name {{name}} --version 1.0.0 --fast-start --artifact {}",
            probe("glibc")
        ))
        .ok();
    sandbox
        .run("npm install --global --prefix global {name}")
        .ok();
    sandbox
}

#[test]
fn they_come_first_on_every_run_and_name_the_binarys_folder() {
    let mut sandbox = installed(r#"["args", "{dir}"]"#);
    let folder = sandbox.path(&format!(
        "global/lib/node_modules/{0}/node_modules/{0}-linux-x64/bin",
        sandbox.name
    ));
    // The second run would lose them if the first had made a fast-start link.
    for major in [20, 24] {
        sandbox.put_on_path(&node(major));
        sandbox
            .run(&format!("{COMMAND} last"))
            .prints(&format!("[{}][last]", folder.display()));
    }
    let variable = format!("{}_BINARY_PATH", sandbox.name.to_uppercase());
    sandbox.set(&variable, &probe("static"));
    sandbox.run(COMMAND).prints("probe static");
}

#[test]
fn a_binary_of_the_users_own_gets_those_that_need_no_package() {
    let mut sandbox = installed(r#"["args", "first"]"#);
    let variable = format!("{}_BINARY_PATH", sandbox.name.to_uppercase());
    sandbox.set(&variable, &probe("static"));
    sandbox
        .run(&format!("{COMMAND} last"))
        .prints("[first][last]");
}
