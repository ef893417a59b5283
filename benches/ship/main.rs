//! d2n beside npm and esbuild, on esbuild's six binaries. docs/benchmarks.md has the method.

#![allow(
    clippy::disallowed_methods,
    clippy::disallowed_macros,
    reason = "those rules are for src/"
)]

#[allow(dead_code, unused_imports)]
#[path = "../../tests/it/harness/mod.rs"]
mod harness;
#[path = "../measure.rs"]
mod measure;

use harness::servers::new_verdaccio;
use harness::{SIX_PLATFORMS, Sandbox, esbuild, node, tool};
use measure::{in_turns, row, seconds, with_memory};

const PARTS: [(&str, fn()); 4] = [
    ("pack", pack),
    ("scale", scale),
    ("upload", upload),
    ("start", start),
];

fn main() {
    let wanted: Vec<_> = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with('-'))
        .collect();
    println!("| Figure | d2n | Peer | Ratio |\n|---|---|---|---|");
    for (name, part) in PARTS {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            part();
        }
    }
}

fn six_binaries() -> String {
    SIX_PLATFORMS.map(esbuild).join(" ")
}

fn esbuild_folder(platform: &str) -> String {
    tool(&format!("binaries/esbuild-{platform}"))
}

fn pack() {
    let sandbox = Sandbox::new();
    let ship = format!(
        "d2n ship --dry-run --out dist --name bench --version 1.0.0 --artifact {}",
        six_binaries()
    );
    std::fs::create_dir(sandbox.path("peer")).unwrap();
    let npm_pack = |platform: &&str| {
        seconds(&mut sandbox.command(&format!(
            "npm pack --pack-destination peer {}",
            esbuild_folder(platform)
        )))
    };
    let times = in_turns(
        5,
        |_| seconds(&mut sandbox.command(&ship)),
        |_| SIX_PLATFORMS.iter().map(npm_pack).sum(),
    );
    row("Pack 7 tarballs and 6 wheels; six `npm pack`", "s", times);
    let bytes = |folder: &str| {
        let platforms = sandbox
            .list(folder)
            .into_iter()
            .filter(|name| name != "bench-1.0.0.tgz");
        platforms
            .map(|name| sandbox.path(folder).join(name).metadata().unwrap().len() as f64)
            .sum()
    };
    row(
        "Size of the six tarballs; npm's",
        "MB",
        (bytes("dist/npm"), bytes("peer")),
    );

    let best = format!("{ship} --compression best");
    let times = in_turns(
        3,
        |_| seconds(&mut sandbox.command(&best)),
        |_| SIX_PLATFORMS.iter().map(npm_pack).sum(),
    );
    row("The same with `--compression best`: time", "s", times);
    row("Its size", "MB", (bytes("dist/npm"), bytes("peer")));
    let one_pack = format!("npm pack {}", esbuild_folder("linux-x64"));
    let memory = |line: &str| with_memory(&sandbox, line).1;
    row(
        "Its peak memory; one `npm pack`",
        "MB",
        (memory(&best), memory(&one_pack)),
    );
}

/// A whole release to both registries, then one of binaries that are ten times as long.
fn scale() {
    let sandbox = Sandbox::online();
    let release = |times: usize| {
        for platform in SIX_PLATFORMS {
            sandbox.write(
                &format!("x{times}/{platform}/tool"),
                std::fs::read(esbuild(platform)).unwrap().repeat(times),
            );
        }
        let ship = format!("d2n ship --name bench --version {times}.0.0 --artifact x{times}");
        let packing = (0..3)
            .map(|_| with_memory(&sandbox, &format!("{ship} --dry-run")).0)
            .collect();
        (measure::median(packing), with_memory(&sandbox, &ship).1)
    };
    let (once, tenfold) = (release(1), release(10));
    let npm_pack = with_memory(
        &sandbox,
        &format!("npm pack {}", esbuild_folder("linux-x64")),
    )
    .1;
    row(
        "Peak memory of a whole release; one `npm pack`",
        "MB",
        (once.1, npm_pack),
    );
    row(
        "The same at ten times the input; the same `npm pack`",
        "MB",
        (tenfold.1, npm_pack),
    );
    row(
        "Pack at ten times the input; d2n at once the input",
        "s",
        (tenfold.0, once.0),
    );
}

/// Verdaccio hashes the password anew for each request that has a token, so its choice of hash shows.
fn upload() {
    for hash in ["bcrypt", "sha1"] {
        let (registry, mut sandbox) = (new_verdaccio(hash), Sandbox::new());
        sandbox.use_registries(&registry.url, harness::sandbox::NOWHERE);
        sandbox.write(
            ".npmrc",
            format!(
                "{}:_authToken={}\n",
                registry.url.trim_start_matches("http:"),
                registry.token
            ),
        );
        let ship = |name: String| {
            format!(
                "d2n npm --name {name} --version 1.0.0 --artifact {}",
                six_binaries()
            )
        };
        let npm_publish = |round: usize| {
            // The same seven packages, as the folders that a script would hand to npm.
            sandbox
                .run(&format!(
                    "{} --dry-run --out dist",
                    ship(format!("peer{round}"))
                ))
                .ok();
            let publish = |file: &String| {
                sandbox
                    .shell(&format!("rm -rf package; tar xzf dist/npm/{file}"))
                    .ok();
                seconds(&mut sandbox.command("npm publish ./package"))
            };
            sandbox.list("dist/npm").iter().map(publish).sum()
        };
        let times = in_turns(
            3,
            |round| seconds(&mut sandbox.command(&ship(format!("ours{round}")))),
            npm_publish,
        );
        row(
            &format!("Pack, upload to Verdaccio ({hash}) and read back; seven `npm publish`"),
            "s",
            times,
        );
    }
}

fn start() {
    let mut sandbox = Sandbox::online();
    let ship = format!(
        "d2n ship --version 1.0.0 --artifact {}",
        esbuild("linux-x64")
    );
    sandbox.run(&format!("{ship} --name plain --to npm")).ok();
    sandbox
        .run(&format!("{ship} --name fast --fast-start=all"))
        .ok();
    sandbox
        .run("npm install --global --prefix global --ignore-scripts plain fast")
        .ok();
    sandbox.run("global/bin/fast --version").ok();
    sandbox
        .run("npm install --prefix local --ignore-scripts fast")
        .ok();
    sandbox.run("local/node_modules/.bin/fast --version").ok();
    sandbox
        .shell(&format!(
            "{0} venv; {0} pip install fast",
            tool("venv/bin/uv")
        ))
        .ok();
    // As npm lays esbuild out when its install script does not run.
    let (root, platform) = (tool("binaries/esbuild-root"), esbuild_folder("linux-x64"));
    let inner = "global/lib/node_modules/esbuild/node_modules/@esbuild";
    let layout = format!(
        "cp -r {root} global/lib/node_modules/esbuild; mkdir -p {inner}; cp -r {platform} {inner}/linux-x64"
    );
    sandbox
        .shell(&format!(
            "{layout}; ln -s ../lib/node_modules/esbuild/bin/esbuild global/bin; cp {} bare",
            esbuild("linux-x64")
        ))
        .ok();

    let compare = |sandbox: &Sandbox, rounds: usize, ours: &str, theirs: &str| {
        let version =
            |program: &str| seconds(&mut sandbox.command(&format!("{program} --version")));
        in_turns(rounds, |_| version(ours), |_| version(theirs))
    };
    for major in [20, 24] {
        sandbox.put_on_path(&node(major));
        let times = compare(&sandbox, 201, "global/bin/plain", "global/bin/esbuild");
        row(
            &format!("Launcher on Node {major}; esbuild's, installed without scripts"),
            "ms",
            times,
        );
    }
    row(
        "`--fast-start`; the bare binary",
        "ms",
        compare(&sandbox, 1001, "global/bin/fast", "./bare"),
    );
    row(
        "`--fast-start=all` in a local install; the bare binary",
        "ms",
        compare(&sandbox, 1001, "local/node_modules/.bin/fast", "./bare"),
    );
    row(
        "The wheel's command; the bare binary",
        "ms",
        compare(&sandbox, 1001, ".venv/bin/fast", "./bare"),
    );
}
