//! `d2n pack` beside `deno pack`, on the Deno workspace that the argument names or a generated one.
//! docs/benchmarks.md has the method.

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
mod workspace;

use harness::Sandbox;
use measure::{in_turns, row, seconds, with_memory};

const OURS: &str = "d2n pack --allow-dirty -o ../ours/";
const THEIRS: &str = "deno pack --allow-dirty";

fn main() {
    let mut sandbox = Sandbox::deno_project("");
    match std::env::args()
        .skip(1)
        .find(|argument| !argument.starts_with('-'))
    {
        Some(folder) => drop(
            sandbox
                .finish(
                    sandbox
                        .command("cp -r")
                        .arg(std::path::absolute(folder).unwrap().join("."))
                        .arg("."),
                )
                .ok(),
        ),
        None => workspace::generate(&sandbox, 1),
    }
    // Downloads are not timed: both tools keep what they fetched.
    sandbox.set("DENO_DIR", &sandbox.outside("cache"));
    sandbox.run(OURS).ok();
    let theirs = |is_cold: bool| {
        sandbox
            .shell(if is_cold {
                "rm -rf *.tgz ../cache/{gen,*_cache*}"
            } else {
                "rm -f *.tgz"
            })
            .ok();
        seconds(&mut sandbox.command(THEIRS))
    };
    let ours_cold = |line: &str| {
        sandbox.shell("rm -rf ../cache/d2n/checks").ok();
        seconds(&mut sandbox.command(line))
    };
    let unchecked = format!("{OURS} --no-check");
    println!("| Figure | d2n | Peer | Ratio |\n|---|---|---|---|");
    row(
        "`d2n pack`, checked; `deno pack`; both cold",
        "s",
        in_turns(3, |_| ours_cold(OURS), |_| theirs(true)),
    );
    row(
        "`d2n pack`, checked; `deno pack`; both warm",
        "s",
        in_turns(
            11,
            |_| seconds(&mut sandbox.command(OURS)),
            |_| theirs(false),
        ),
    );
    row(
        "`d2n pack --no-check`; `deno pack`; both warm",
        "s",
        in_turns(
            11,
            |_| seconds(&mut sandbox.command(&unchecked)),
            |_| theirs(false),
        ),
    );
    row(
        "Peak memory of the same two",
        "MB",
        (
            with_memory(&sandbox, &unchecked).1,
            with_memory(&sandbox, THEIRS).1,
        ),
    );

    let at_scale = |times: usize| {
        let sandbox = Sandbox::new();
        workspace::generate(&sandbox, times);
        let (times, bytes): (Vec<_>, Vec<_>) =
            (0..3).map(|_| with_memory(&sandbox, &unchecked)).unzip();
        (measure::median(times), measure::median(bytes))
    };
    let (once, tenfold) = (at_scale(1), at_scale(10));
    row(
        "`--no-check` on a generated workspace of ten times the size; of once the size",
        "s",
        (tenfold.0, once.0),
    );
    row("Peak memory of the same two", "MB", (tenfold.1, once.1));
}
