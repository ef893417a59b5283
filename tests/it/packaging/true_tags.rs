//! A tag promises only what is true of everything in the package.

use serde_json::json;

use super::platforms::tags;
use crate::harness::{Sandbox, probe};

fn platform_of(sandbox: &Sandbox, path: &str) -> serde_json::Value {
    sandbox
        .run(&format!("d2n inspect --json {path}"))
        .ok()
        .json()["binaries"][0]["platform"]
        .clone()
}

#[test]
fn a_cpp_addon_for_musl_is_for_musl() {
    let sandbox = Sandbox::new();
    sandbox.write("empty.c", "");
    let link = "cc -shared -nostdlib empty.c -Wl,--no-as-needed";
    for name in ["libstdc++.so.6", "libc.musl-x86_64.so.1"] {
        sandbox
            .shell(&format!("{link} -Wl,-soname,{name} -o {name}"))
            .ok();
    }
    sandbox
        .shell(&format!(
            "{link} libstdc++.so.6 libc.musl-x86_64.so.1 -o tool.node"
        ))
        .ok();
    assert_eq!(platform_of(&sandbox, "tool.node"), "linux-x64-musl");
    sandbox.pack("--strict --artifact tool.node").ok();
}

#[test]
fn openharmony_is_not_musl() {
    let sandbox = Sandbox::new();
    // As OpenHarmony's toolchain writes it: three bytes shorter than it declares.
    let note = r#".section .note.ohos.ident,"a",@note
        .balign 4
        .long 5, 4, 0
        .asciz "OHOS"
        .long 1"#;
    sandbox.write("note.s", format!("{note}\n"));
    sandbox.write("main.c", "int main(void) { return 0; }");
    sandbox.zig_cc("-target x86_64-linux-musl -dynamic main.c note.s -o tool");
    assert_eq!(platform_of(&sandbox, "tool"), "openharmony-x64");
}

#[test]
fn an_included_plug_in_raises_the_floor_and_names_the_c_library() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "plug.c",
        "int getentropy(void *, unsigned long); int plug(void *to) { return getentropy(to, 1); }",
    );
    sandbox.shell("cc -shared -fPIC plug.c -o plug.so").ok();
    for flavor in ["glibc", "static"] {
        sandbox
            .pack(&format!(
                "--artifact {} --include plug.so=plugins/",
                probe(flavor)
            ))
            .ok();
        assert_eq!(tags(&sandbox), ["manylinux_2_26_x86_64"]);
        assert_eq!(
            sandbox.archive("dist/npm/tool-linux*").manifest()["libc"],
            json!(["glibc"])
        );
    }
}

#[test]
fn armv6_has_its_own_wheel_and_serves_npms_arm() {
    let sandbox = Sandbox::new();
    sandbox.compile_armv6_and_armv7();
    sandbox.pack("--artifact out/6").ok();
    assert_eq!(tags(&sandbox), ["linux_armv6l"]);

    sandbox
        .pack("--strict --verify --artifact out")
        .ok()
        .says("out/7/tool is left out of npm");
    assert_eq!(
        tags(&sandbox),
        [
            "linux_armv6l",
            "manylinux2014_armv7l.manylinux_2_17_armv7l.musllinux_1_2_armv7l"
        ]
    );
    let on_npm = sandbox.archive("dist/npm/tool-linux-arm-1*");
    assert!(on_npm.file("bin/tool").1 == std::fs::read(sandbox.path("out/6/tool")).unwrap());
}

/// PyInstaller's table of contents with one entry of this type, and its cookie.
fn pyinstaller_archive(entry_type: u8) -> Vec<u8> {
    let mut archive = [32_u32, 0, 0, 0].map(u32::to_be_bytes).concat();
    archive.extend([0, entry_type]);
    archive.resize(32, 0);
    archive.extend(b"MEI\x0C\x0B\x0A\x0B\x0E");
    archive.extend([32_u32 + 88, 0, 32, 311].map(u32::to_be_bytes).concat());
    archive.resize(32 + 88, 0);
    archive
}

#[test]
fn a_packed_program_needs_its_floor_stated() {
    let sandbox = Sandbox::new();
    let mut upx =
        std::fs::read(crate::harness::repository().join("tests/fixtures/released/tiny")).unwrap();
    upx.extend(b"UPX!");
    sandbox.write("upx/tool", upx);
    let bootloader = std::fs::read(probe("glibc")).unwrap();
    sandbox.write(
        "one-file/tool",
        [bootloader.clone(), pyinstaller_archive(b'b')].concat(),
    );
    sandbox.write(
        "folder/tool",
        [bootloader, pyinstaller_archive(b'z')].concat(),
    );

    for (folder, packer) in [("upx", "UPX"), ("one-file", "PyInstaller")] {
        sandbox
            .pack(&format!("--artifact {folder}"))
            .ok()
            .warns_once(&[packer, "--min-glibc"]);
        sandbox
            .pack(&format!("--strict --artifact {folder} --min-glibc 2.28"))
            .ok();
        assert_eq!(tags(&sandbox), ["manylinux_2_28_x86_64"]);
    }
    sandbox
        .pack("--strict --artifact upx --min-glibc none")
        .ok();
    assert!(tags(&sandbox)[0].ends_with("musllinux_1_2_x86_64"));
    sandbox
        .pack("--artifact folder")
        .ok()
        .warns_once(&["needs the rest of its folder", "--tree"]);
}

#[test]
fn a_stated_floor_raises_a_tag_and_never_lowers_it() {
    let sandbox = Sandbox::new();
    sandbox.write("main.c", "int main(void) { return 0; }");
    sandbox.zig_cc("-target aarch64-macos.13.3 main.c -o tool");
    sandbox
        .pack("--artifact tool")
        .ok()
        .warns_once(&["needs macOS 13.3", "--min-macos 13"]);
    for (stated, tag) in [("13", "macosx_13_0_arm64"), ("14", "macosx_14_0_arm64")] {
        sandbox
            .pack(&format!("--strict --artifact tool --min-macos {stated}"))
            .ok();
        assert_eq!(tags(&sandbox), [tag]);
    }
    sandbox
        .pack(&format!("--artifact {} --min-macos 11", probe("macos-13")))
        .ok();
    assert_eq!(tags(&sandbox), ["macosx_13_0_arm64"]);
}

#[test]
fn ship_makes_no_tag_that_publish_refuses() {
    let sandbox = Sandbox::online();
    sandbox.write("d2n.toml", "[[platform]]\nname = 'haiku-x64'\nos = 'haiku'\ncpu = ['x64']\nwheel-arch = 'haiku_x86_64'\n");
    let artifacts = format!(
        "--artifact haiku-x64:{} {}",
        probe("static"),
        probe("arm64")
    );
    sandbox
        .pack(&artifacts)
        .ok()
        .warns_once(&["PyPI refuses the tag `haiku_x86_64`", "wheel-arch"]);
    sandbox.run("d2n publish --dry-run dist").ok();
}
