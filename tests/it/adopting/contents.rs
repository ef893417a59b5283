//! Classifiers, links, licences, SBOMs, fixed arguments and compression.

use crate::harness::{Sandbox, esbuild, tool};

fn headers(sandbox: &Sandbox, key: &str) -> Vec<String> {
    let metadata = sandbox.archive("dist/pypi/*").text("METADATA");
    let start = format!("{key}: ");
    let values = metadata
        .lines()
        .filter_map(|line| line.strip_prefix(&start));
    values.map(str::to_owned).collect()
}

const PYPROJECT: &str = r#"
--- pyproject.toml
[project]
classifiers = ["Environment :: Console", "Programming Language :: Python :: 3.15", "Topic :: Nonsense"]
[project.urls]
homepage = "https://example.org/"
Changelog = "https://example.org/changes"
Chat = "irc://example.org"
"#;

#[test]
fn classifiers_and_links_come_from_pyproject_less_what_pypi_would_refuse() {
    let sandbox = Sandbox::new().with_four_builds();
    sandbox.write_all(PYPROJECT);
    sandbox
        .pack("--artifact out/gnu")
        .ok()
        .says("`Topic :: Nonsense`, so the wheels go without it")
        .says("the link `Chat`");
    assert_eq!(
        headers(&sandbox, "Classifier"),
        [
            "Environment :: Console",
            "Programming Language :: Python :: 3.15"
        ]
    );
    assert_eq!(
        headers(&sandbox, "Project-URL"),
        [
            "Homepage, https://example.org/",
            "Changelog, https://example.org/changes"
        ]
    );
    sandbox.passes_twine();

    sandbox.write("d2n.toml", "[pypi]\nclassifiers = ['Topic :: Utilities']\nurls = { Home-page = 'https://example.org/new' }");
    sandbox.pack("--strict --artifact out/gnu").ok();
    assert_eq!(headers(&sandbox, "Classifier"), ["Topic :: Utilities"]);
    assert_eq!(
        headers(&sandbox, "Project-URL"),
        ["Home-page, https://example.org/new"]
    );
}

#[test]
fn what_pypi_would_refuse_is_an_error_in_d2n_toml() {
    let sandbox = Sandbox::new().with_four_builds();
    for (line, phrase) in [
        (
            "urls = { 'A label that is far too long for PyPI' = 'https://example.org' }",
            "1 to 32 characters",
        ),
        ("urls = { 'a, b' = 'https://example.org' }", "no comma"),
        (
            r#"urls = { Docs = "https://example.org\nName: other" }"#,
            "not a web address",
        ),
        (
            "classifiers = ['Natural Language :: Ukranian']",
            "does not know",
        ),
        (
            "classifiers = ['Private :: Do Not Upload']",
            "refuses every upload",
        ),
    ] {
        sandbox.write("d2n.toml", format!("[pypi]\n{line}"));
        sandbox.pack("--artifact out/gnu").exits(2).says(phrase);
    }
    sandbox
        .pack("--strict --artifact out/gnu --accept classifiers")
        .ok();
    assert_eq!(
        headers(&sandbox, "Classifier"),
        ["Private :: Do Not Upload"]
    );
}

#[test]
fn the_classifiers_are_those_of_pypis_own_library() {
    let sandbox = Sandbox::new().with_four_builds();
    let config_with = |set: &str| {
        let program = format!(
            "import json, trove_classifiers as t; print('[pypi]', 'classifiers = ' + json.dumps(list(t.{set}), ensure_ascii=False), sep=chr(10))"
        );
        sandbox
            .shell(&format!(
                "{} -c \"{program}\" >d2n.toml",
                tool("venv/bin/python")
            ))
            .ok();
        sandbox.read("d2n.toml").matches("\", \"").count() + 1
    };
    let known = config_with("classifiers");
    sandbox.pack("--strict --artifact out/gnu").ok();
    assert_eq!(headers(&sandbox, "Classifier").len(), known);

    let deprecated = config_with("deprecated_classifiers");
    let run = sandbox.pack("--artifact out/gnu").exits(2);
    assert_eq!(run.stderr.matches("does not know").count(), deprecated);
}

#[test]
fn an_artifacts_licences_go_into_its_own_packages() {
    let sandbox = Sandbox::new().with_four_builds();
    sandbox.write("LICENSE", "Ours");
    sandbox.write("out/gnu/LICENSE.txt", "Ours\n");
    sandbox.write("out/gnu/LICENSE", "The runtime's");
    sandbox.write("out/gnu/THIRD-PARTY-NOTICES.md", b"Caf\xE9's");
    sandbox.write("out/gnu/licenses/zlib/COPYING", "zlib's");
    sandbox.write("out/gnu/license.go", "package license");
    sandbox.shell("tar -czf linux.tar.gz -C out gnu").ok();
    sandbox
        .pack("--strict --artifact linux.tar.gz out/win")
        .ok();

    let found = [
        "THIRD-PARTY-NOTICES.md",
        "licenses/zlib/COPYING",
        "third-party/LICENSE",
    ];
    let linux = sandbox.archive("dist/npm/tool-linux*");
    let wheel = sandbox.archive("dist/pypi/*linux*");
    for name in found {
        assert!(linux.names().contains(&name), "{:?}", linux.names());
        assert_eq!(
            wheel.text(&format!("dist-info/licenses/{name}")),
            linux.text(name)
        );
        assert!(
            wheel
                .text("METADATA")
                .contains(&format!("License-File: {name}\n"))
        );
    }
    assert_eq!(linux.text("LICENSE"), "Ours");
    assert_eq!(linux.text("third-party/LICENSE"), "The runtime's");
    assert_eq!(linux.names().len(), found.len() + 4);
    assert_eq!(sandbox.archive("dist/npm/tool-windows*").names().len(), 4);
    sandbox.passes_twine();
}

#[test]
fn an_sbom_goes_into_every_package() {
    let sandbox = Sandbox::new().with_four_builds();
    for (name, text) in [
        (
            "bom.cdx.json",
            r#"{ "bomFormat": "CycloneDX", "specVersion": "1.6" }"#,
        ),
        ("bom.spdx.json", r#"{ "spdxVersion": "SPDX-2.3" }"#),
        (
            "bom.xml",
            r#"<bom xmlns="http://cyclonedx.org/schema/bom/1.6"/>"#,
        ),
        ("bom.spdx", "SPDXVersion: SPDX-2.3\n"),
    ] {
        sandbox.write(&format!("meta/{name}"), text);
        sandbox
            .pack(&format!("--artifact out/gnu --sbom meta/{name}"))
            .ok();
        for package in ["dist/npm/tool-1*", "dist/npm/tool-linux*"] {
            assert_eq!(
                sandbox.archive(package).text(&format!("sboms/{name}")),
                text
            );
        }
        let in_wheel = format!("tool-1.0.0.dist-info/sboms/{name}");
        assert_eq!(sandbox.archive("dist/pypi/*").text(&in_wheel), text);
    }
    sandbox.write("other.json", "{}");
    sandbox
        .pack("--artifact out/gnu --sbom other.json")
        .exits(2)
        .says("not a CycloneDX or SPDX document");
    sandbox
        .pack("--artifact out/gnu --sbom absent.json")
        .exits(2)
        .says("absent.json");
}

#[test]
fn a_wheels_command_has_its_fixed_arguments_and_their_paths_must_ship() {
    let sandbox = Sandbox::new();
    sandbox.program("out/runtime", "glibc", "");
    sandbox.write("out/app.snapshot", "");
    sandbox.write_all(
        r#"
--- d2n.toml
artifacts = ["out"]
bin = ["tool=runtime"]
[arguments]
tool = ["args", "--from={dir}/app.snapshot", "é \"$x\" 😀"]
"#,
    );
    sandbox
        .pack("")
        .exits(2)
        .says("has nothing at {dir}/app.snapshot");
    sandbox
        .pack("--include app.snapshot --bin other=runtime")
        .exits(2)
        .says("`tool`, which is not a command");

    sandbox.pack("--strict --include app.snapshot").ok();
    sandbox
        .shell(&format!(
            "{} -m pip install -q --target site dist/pypi/*",
            tool("venv/bin/python")
        ))
        .ok();
    let snapshot = sandbox.path("site/tool/bin/app.snapshot");
    assert!(snapshot.is_file());
    let expected = format!("[--from={}][é \"$x\" 😀][own]", snapshot.display());
    sandbox
        .shell("PYTHONPATH=site site/bin/tool own")
        .prints(&expected);
}

#[test]
fn the_best_compression_is_smaller_and_holds_the_same() {
    let sandbox = Sandbox::new();
    let size_with = |arguments: &str| {
        let run = sandbox.pack(&format!(
            "--json --artifact {} {arguments}",
            esbuild("linux-x64")
        ));
        run.ok().json()["packages"][0]["size"].as_f64().unwrap()
    };
    let usual = size_with("");
    assert!(size_with("--compression best") < 0.96 * usual);
    let binary = std::fs::read(esbuild("linux-x64")).unwrap();
    assert!(sandbox.archive("dist/npm/tool-linux*").file("bin/tool").1 == binary);
    assert!(sandbox.archive("dist/pypi/*").file("scripts/tool").1 == binary);
}
