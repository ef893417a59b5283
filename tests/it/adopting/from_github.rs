//! `--artifact github:`, against a mock that follows <https://docs.github.com/en/rest/releases/assets>.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::harness::proxy::{Message, Proxy};
use crate::harness::sandbox::NOWHERE;
use crate::harness::{Run, Sandbox};

const RELEASES: &str = "/repos/acme/tool/releases";
/// GitHub may send fewer than `per_page` asks for.
const PAGE_SIZE: usize = 2;

/// The release `cli/v2.1.0` of `acme/tool`, with the files in the sandbox's `assets`.
struct Release {
    sandbox: Sandbox,
    api: Proxy,
    storage: Proxy,
}

fn sandbox_with_assets() -> Sandbox {
    let sandbox = Sandbox::online().with_four_builds();
    sandbox
        .shell(
            "mkdir assets && cd assets
            tar -czf tool_linux_amd64.tar.gz -C ../out/gnu tool
            tar -czf tool_darwin_arm64.tar.gz -C ../out/mac tool
            python3 -m zipfile -c tool_windows_amd64.zip ../out/win/tool.exe
            echo notes >notes.txt
            sha256sum tool_* >checksums.txt",
        )
        .ok();
    sandbox
}

impl Release {
    /// `tamper` sees each request to either server, and its answer.
    fn new(
        mut sandbox: Sandbox,
        tamper: impl Fn(&Message, Message) -> Message + Send + Sync + 'static,
    ) -> Self {
        let read = |name: String| {
            (
                name.clone(),
                std::fs::read(sandbox.path(&format!("assets/{name}"))).unwrap(),
            )
        };
        let files: Arc<BTreeMap<_, _>> =
            Arc::new(sandbox.list("assets").into_iter().map(read).collect());
        let tamper = Arc::new(tamper);
        let storage = Proxy::new(NOWHERE, {
            let (files, tamper) = (files.clone(), tamper.clone());
            move |request, _| {
                Some(tamper(
                    request,
                    Message::response(200, files[&request.path[1..]].clone()),
                ))
            }
        });
        let storage_url = storage.url.clone();
        let api = Proxy::new(NOWHERE, move |request, _| {
            Some(tamper(request, answer(request, &files, &storage_url)))
        });
        sandbox.use_github(&api.url);
        sandbox.unset("GITHUB_REPOSITORY");
        Self {
            sandbox,
            api,
            storage,
        }
    }

    fn dry_run(&self, more: &str) -> Run {
        self.sandbox.run(&format!(
            "d2n ship --dry-run --json --to npm --artifact github:acme/tool@cli/v2.1.0{more}"
        ))
    }

    fn downloaded(&self) -> Vec<String> {
        let mut paths: Vec<_> = self
            .storage
            .requests()
            .into_iter()
            .map(|request| request.path)
            .collect();
        paths.sort();
        paths
    }
}

fn answer(request: &Message, files: &BTreeMap<String, Vec<u8>>, storage: &str) -> Message {
    let base = format!("http://{}{RELEASES}", request.header("host").unwrap());
    let (path, query) = request.path.split_once('?').unwrap_or((&request.path, ""));
    let describe = |(id, (name, bytes)): (usize, (&String, &Vec<u8>))| {
        json!({
            "id": id, "name": name, "state": "uploaded", "size": bytes.len(),
            "url": format!("{base}/assets/{id}"), "browser_download_url": format!("{storage}{name}"),
            "digest": format!("sha256:{}", hex::encode(Sha256::digest(bytes))),
        })
    };
    let assets: Vec<Value> = files.iter().enumerate().map(describe).collect();
    match path.strip_prefix(RELEASES).unwrap_or("elsewhere") {
        "/tags/cli%2Fv2.1.0" => Message::reply(200, json!({ "id": 7, "tag_name": "cli/v2.1.0" })),
        "" => Message::reply(
            200,
            json!([{ "id": 7, "tag_name": "v3.0.0", "draft": true }]),
        ),
        "/7/assets" => {
            let page = query
                .split('&')
                .find_map(|pair| pair.strip_prefix("page=")?.parse().ok())
                .unwrap_or(1);
            let reply = Message::reply(200, json!(assets.chunks(PAGE_SIZE).nth(page - 1)));
            if page * PAGE_SIZE >= assets.len() {
                return reply;
            }
            reply.with("link", &format!("<{base}/7/assets?page=1>; rel=\"first\", <{base}/7/assets?page={}>; rel=\"next\"", page + 1))
        }
        path => match path
            .strip_prefix("/assets/")
            .map(|id| &assets[id.parse::<usize>().unwrap()])
        {
            Some(asset) if request.header("accept") == Some("application/octet-stream") => {
                Message::response(302, "")
                    .with("location", asset["browser_download_url"].as_str().unwrap())
            }
            Some(asset) => Message::reply(200, asset.clone()),
            None => Message::reply(404, json!({ "message": "Not Found" })),
        },
    }
}

fn untouched(_: &Message, response: Message) -> Message {
    response
}

#[test]
fn one_command_puts_a_release_on_both_registries_and_no_token_follows_a_redirect() {
    let release = Release::new(sandbox_with_assets(), untouched);
    let sandbox = &release.sandbox;
    sandbox.write("package.json", r#"{ "version": "9.9.9" }"#);
    let run = sandbox
        .run("d2n ship --strict --json --name {name} --artifact github:acme/tool@cli/v2.1.0");
    let run = run
        .ok()
        .says("tool in tool_linux_amd64.tar.gz")
        .never_says("d2n-tmp");
    assert_eq!(run.column("version"), ["2.1.0"; 7]);
    sandbox.run("npm install -g --prefix global {name}").ok();
    sandbox.run("global/bin/tool").prints("probe glibc");

    let has_token = |request: &Message| request.header("authorization").is_some();
    assert!(release.api.requests().iter().all(has_token));
    assert_eq!(release.storage.requests().len(), 5);
    assert!(!release.storage.requests().iter().any(has_token));

    assert_eq!(
        release.dry_run(" --version 4.0.0").ok().column("version")[0],
        "4.0.0"
    );
    let draft = sandbox.run("d2n ship --dry-run --json --artifact github:acme/tool@v3.0.0");
    assert_eq!(draft.ok().column("version")[0], "3.0.0");
    let inspected = sandbox
        .run("d2n inspect --json 'github:acme/tool@v3.0.0#*.zip'")
        .ok()
        .json();
    assert_eq!(
        inspected["binaries"][0]["path"],
        "tool.exe in tool_windows_amd64.zip"
    );
}

#[test]
fn a_pattern_downloads_only_its_assets_and_a_platform_that_it_misses_is_named() {
    let mut release = Release::new(sandbox_with_assets(), untouched);
    release.sandbox.unset("GITHUB_TOKEN");
    release.dry_run("#*.tar.gz").ok().warns_once(&[
        "warning: tool_windows_amd64.zip is left out",
        "'!tool_windows_amd64.zip'",
    ]);
    assert_eq!(
        release.downloaded(),
        [
            "/checksums.txt",
            "/tool_darwin_arm64.tar.gz",
            "/tool_linux_amd64.tar.gz"
        ]
    );

    let names = release
        .dry_run(" '!tool_windows_amd64.zip' --strict")
        .ok()
        .column("name");
    assert_eq!(names.len(), 3);
    assert!(
        !release
            .downloaded()
            .iter()
            .any(|path| path.contains("windows"))
    );
    release
        .dry_run("#*.7z")
        .exits(2)
        .says("it has checksums.txt, notes.txt");
    release.dry_run("-rc.1").exits(2).says("404 Not Found");
    release
        .sandbox
        .pack("--artifact github:acme/tool")
        .exits(2)
        .says("names no release");
}

#[test]
fn a_short_rate_limit_and_a_cut_download_are_tried_again() {
    let was_limited = AtomicBool::new(false);
    let was_cut = AtomicBool::new(false);
    let release = Release::new(sandbox_with_assets(), move |request, response| {
        if request.path.contains("page=2") && !was_limited.swap(true, Ordering::SeqCst) {
            return Message::reply(403, json!({ "message": "secondary rate limit" }))
                .with("retry-after", "1");
        }
        if request.path.ends_with(".zip") && !was_cut.swap(true, Ordering::SeqCst) {
            return Message {
                cut_at: Some(100),
                ..response
            };
        }
        response
    });
    assert_eq!(release.dry_run("").ok().column("name").len(), 4);
    assert_eq!(release.downloaded().len(), 6);
}

#[test]
fn a_long_rate_limit_ends_the_run_with_the_time_to_wait() {
    let release = Release::new(sandbox_with_assets(), |_, _| {
        let reset = std::time::SystemTime::UNIX_EPOCH
            .elapsed()
            .unwrap()
            .as_secs()
            + 3000;
        Message::reply(403, json!({ "message": "API rate limit exceeded" }))
            .with("x-ratelimit-remaining", "0")
            .with("x-ratelimit-reset", &reset.to_string())
    });
    release
        .dry_run("")
        .exits(1)
        .says("its rate limit")
        .says("again in 29");
}

#[test]
fn an_asset_that_is_not_what_was_promised_stops_the_run() {
    type Change = fn(&mut Vec<u8>);
    let changes: [(Change, &str); 2] = [
        (|body| body[50] ^= 1, "does not match GitHub's digest"),
        (|body| body.truncate(50), "50 bytes came"),
    ];
    for (change, phrase) in changes {
        let release = Release::new(sandbox_with_assets(), move |request, mut response| {
            if request.path.ends_with(".zip") {
                change(&mut response.body);
            }
            response
        });
        release
            .dry_run("")
            .exits(1)
            .says("tool_windows_amd64.zip")
            .says(phrase);
    }

    for (script, list) in [
        (
            "sha256sum <notes.txt | sed s/-/tool_windows_amd64.zip/ >tool_windows_amd64.sha256",
            "tool_windows_amd64.sha256",
        ),
        ("echo >>tool_windows_amd64.zip", "checksums.txt"),
        (
            "sha512sum <notes.txt >tool_windows_amd64.zip.sha512",
            "tool_windows_amd64.zip.sha512",
        ),
    ] {
        let sandbox = sandbox_with_assets();
        sandbox.shell(&format!("cd assets; {script}")).ok();
        Release::new(sandbox, untouched)
            .dry_run("#*.zip")
            .exits(1)
            .says(&format!("does not match its checksum in {list}"));
    }
}
