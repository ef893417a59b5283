//! The rarer platforms, emulation, and hosts that a static build can serve.

use serde_json::json;

use crate::harness::{Sandbox, probe, tool};

const MAIN: &str = "int main(void) { return 0; }";

#[test]
#[ignore = "needs Go"]
fn gos_builds_for_aix_solaris_mips_and_wasi_get_packages() {
    let sandbox = Sandbox::new();
    sandbox.write("main.go", "package main\nfunc main() {}");
    let go = tool("go/bin/go");
    let cache = format!("{}/cache", tool("go"));
    for pair in [
        "aix/ppc64",
        "illumos/amd64",
        "solaris/amd64",
        "linux/mips64le",
        "wasip1/wasm",
    ] {
        let (os, cpu) = pair.split_once('/').unwrap();
        let extension = if os == "wasip1" { ".wasm" } else { "" };
        let settings = format!("GOCACHE={cache} CGO_ENABLED=0 GOOS={os} GOARCH={cpu}");
        sandbox.shell(&format!("{settings} {go} build -gcflags=all=-N -o out/tool_{os}_{cpu}/tool{extension} main.go")).ok();
    }
    assert_eq!(
        sandbox.npm_names("--strict --artifact out --platform-name 'tool-{goos}-{goarch}'"),
        [
            "tool",
            "tool-aix-ppc64",
            "tool-illumos-amd64",
            "tool-linux-mips64le",
            "tool-wasip1-wasm"
        ]
    );
    let aix = sandbox.archive("dist/npm/tool-aix*").manifest();
    assert_eq!(
        [&aix["os"], &aix["cpu"]],
        [&json!(["aix"]), &json!(["ppc64"])]
    );
    assert_eq!(
        sandbox.archive("dist/npm/tool-illumos*").manifest()["os"],
        json!(["sunos"])
    );

    sandbox
        .shell("head -c 100000 out/tool_aix_ppc64/tool >cut")
        .ok();
    sandbox.pack("--artifact cut").exits(2).says("truncated");
}

#[test]
fn a_wasi_command_is_a_platform_and_other_webassembly_is_data() {
    let sandbox = Sandbox::new();
    sandbox.write("main.c", MAIN);
    sandbox.program("out/linux/tool", "glibc", "");
    sandbox.zig_cc("-target wasm32-wasi main.c -o out/linux/plugin.wasm");
    sandbox
        .pack("--strict --artifact out --include plugin.wasm --tree=false")
        .ok();
    assert_eq!(sandbox.list("dist/npm").len(), 2);
    assert_eq!(
        sandbox
            .archive("dist/npm/tool-linux*")
            .file("bin/plugin.wasm")
            .0,
        0o644
    );

    sandbox.copy("out/linux/plugin.wasm", "out/tool-wasm32-wasip1.wasm");
    sandbox
        .pack("--strict --verify --artifact out")
        .ok()
        .says("wasm32-wasi goes to npm only");
    let package = sandbox.archive("dist/npm/tool-wasm32-wasi-1*");
    assert_eq!(
        [&package.manifest()["os"], &package.manifest()["cpu"]],
        [&json!(null), &json!(["wasm32"])]
    );
    assert!(package.names().contains(&"bin/tool.wasm"));

    sandbox
        .shell("head -c -3 out/linux/plugin.wasm >cut.wasm")
        .ok();
    sandbox.write("empty.wasm", b"\0asm\x01\0\0\0");
    for file in ["cut.wasm", "empty.wasm"] {
        sandbox
            .pack(&format!("--artifact {file}"))
            .exits(2)
            .says("no whole command for WASI");
    }
}

#[test]
fn a_binary_may_be_labelled_for_a_host_that_emulates_it() {
    let sandbox = Sandbox::new();
    let exe = probe("windows.exe");
    sandbox
        .pack(&format!(
            "--strict --bin tool --artifact {exe} win32-arm64:{exe}"
        ))
        .ok()
        .says("under emulation");
    assert_eq!(
        sandbox.archive("dist/npm/tool-windows-arm64*").manifest()["cpu"],
        json!(["arm64"])
    );
    sandbox.archive("dist/pypi/*win_arm64.whl").file("tool.exe");

    // Alone, it may be a cross-compiler that ignored its target.
    let mac = format!("--bin tool --artifact darwin-arm64:{}", probe("macos-x64"));
    sandbox.pack(&mac).ok().warns_once(&["--accept emulation"]);
    sandbox
        .pack(&format!("{mac} --strict --accept emulation"))
        .ok();
    sandbox.archive("dist/pypi/*macosx_13_0_arm64.whl");
}

#[test]
fn the_static_wheel_serves_hosts_whose_glibc_is_too_old_for_the_other() {
    let sandbox = Sandbox::new().with_four_builds();
    let musl_only = "tool-1.0.0-py3-none-musllinux_1_2_x86_64.whl";
    sandbox.pack("--artifact out/gnu out/static").ok();
    assert_eq!(sandbox.list("dist/pypi")[1], musl_only);

    sandbox
        .pack("--artifact out/gnu out/static --min-glibc 2.28 --to pypi --verify")
        .ok();
    let pip = format!(
        "{} -m pip install -q --no-index --find-links dist/pypi --only-binary :all:",
        tool("venv/bin/python")
    );
    sandbox.run(&format!("{pip} --target new tool")).ok();
    sandbox.run("new/bin/tool").prints("probe glibc");
    sandbox
        .run(&format!(
            "{pip} --target old --platform manylinux_2_17_x86_64 tool"
        ))
        .ok();
    sandbox.run("old/bin/tool").prints("probe static");
}

#[test]
fn termux_gets_the_static_build_if_asked() {
    let sandbox = Sandbox::new().with_four_builds();
    sandbox.write("d2n.toml", "[npm]\ntermux = true");
    assert_eq!(
        sandbox.npm_names("--artifact out/static"),
        ["tool", "tool-linux-x64"]
    );
    assert_eq!(
        sandbox.archive("dist/npm/tool-linux*").manifest()["os"],
        json!(["linux", "android"])
    );

    sandbox
        .pack("--verify --to npm --artifact out/static out/gnu")
        .ok();
    assert_eq!(
        sandbox.shipped(),
        [
            "android-x64/tool=static",
            "linux-x64-musl/tool=static",
            "linux-x64/tool=gnu"
        ]
    );
    assert_eq!(
        sandbox.npm_names("--artifact out/gnu"),
        ["tool", "tool-linux-x64"]
    );
}

#[test]
fn armv6_gets_a_package_beside_armv7s_if_it_is_named() {
    let sandbox = Sandbox::new();
    sandbox.compile_armv6_and_armv7();
    sandbox.write("d2n.toml", "[npm.platform-names]\nlinux-armv6 = 'tool-pi'");
    assert_eq!(
        sandbox.npm_names("--strict --verify --artifact out"),
        ["tool", "tool-linux-arm", "tool-pi"]
    );
    assert!(
        sandbox.archive("dist/npm/tool-pi*").file("bin/tool").1
            == std::fs::read(sandbox.path("out/6/tool")).unwrap()
    );
}

#[test]
fn an_armv6_build_with_armv7_assembly_goes_by_its_name() {
    let sandbox = Sandbox::new();
    for (folder, step) in [("armv6", "1"), ("armv7", "2")] {
        sandbox.write(
            "main.c",
            format!("volatile int n; void _start(void) {{ for (;;) n += {step}; }}"),
        );
        sandbox.shell(&format!("mkdir -p out/{folder}")).ok();
        sandbox.zig_cc(&format!(
            "-target arm-linux-musleabihf -mcpu=cortex_a7 -nostdlib main.c -o out/{folder}/tool"
        ));
    }
    sandbox.pack("--strict --to pypi --artifact out").ok();
    let shipped = sandbox.archive("dist/pypi/*-linux_armv6l.whl");
    assert!(
        shipped.file("scripts/tool").1 == std::fs::read(sandbox.path("out/armv6/tool")).unwrap()
    );

    // The same bytes are a build that ignored its target.
    sandbox.copy("out/armv7/tool", "out/armv6/tool");
    sandbox.pack("--to pypi --artifact out").ok();
    assert!(!sandbox.list("dist/pypi").concat().contains("armv6l"));
}
