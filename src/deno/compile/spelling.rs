//! One spelling for each local file, so that it is one module however it is named: the one that it has on disk.

use std::path::{Path, PathBuf};

use url::Url;

use crate::base::letter_case::Listings;

pub(crate) struct Spelling {
    /// The members that `workspace` names in another letter case, innermost first.
    /// Deno's crates know a member and its import map by that name, so it stays.
    misspelled_members: Vec<PathBuf>,
    listings: Listings,
}

impl Spelling {
    pub fn new(workspace: &deno_config::workspace::Workspace) -> Self {
        let listings = Listings::default();
        let mut misspelled_members = Vec::new();
        for folder in workspace.config_folders().keys() {
            if let Ok(folder) = folder.to_file_path()
                && listings.path_as_on_disk(Path::new(""), &folder) != folder
            {
                misspelled_members.push(folder);
            }
        }
        misspelled_members.sort();
        misspelled_members.reverse();
        Self {
            misspelled_members,
            listings,
        }
    }

    pub fn of_path(&self, path: &Path) -> PathBuf {
        let mut members = self.misspelled_members.iter();
        let member = members.find(|member| path.starts_with(member));
        let kept = member.map_or(Path::new(""), PathBuf::as_path);
        self.listings.path_as_on_disk(kept, path)
    }

    pub fn of_url(&self, url: Url) -> Url {
        if url.scheme() != "file" {
            return url;
        }
        let Ok(typed) = url.to_file_path() else {
            return url;
        };
        let path = self.of_path(&typed);
        if path == typed {
            return url;
        }
        let spelled = if url.path().ends_with('/') {
            Url::from_directory_path(path)
        } else {
            Url::from_file_path(path)
        };
        let Ok(mut spelled) = spelled else {
            return url;
        };
        spelled.set_query(url.query());
        spelled.set_fragment(url.fragment());
        spelled
    }
}
